import { createHash } from 'node:crypto'
import { lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs'
import { join } from 'node:path'

/** What is at and under a path, by path: a file's hash, mode, time and number of names, or where a link leads. */
export function filesUnder(path, except = /$^/, files = {}) {
  if (except.test(path)) return files
  const entry = lstatSync(path)
  if (entry.isSymbolicLink()) files[path] = `leads to ${readlinkSync(path)}`
  else if (entry.isFile())
    files[path] = [
      createHash('sha1').update(readFileSync(path)).digest('hex'),
      entry.mode,
      entry.mtimeMs,
      entry.nlink,
    ].join()
  else files[path] = 'a folder'
  if (entry.isDirectory()) for (const name of readdirSync(path)) filesUnder(join(path, name), except, files)
  return files
}
