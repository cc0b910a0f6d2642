import { readFileSync, readlinkSync, realpathSync } from 'node:fs'
import { basename, dirname, join, normalize, relative, resolve } from 'pathe'
import { entryAt } from './walk.ts'

/** The file that a path leads to, through any links. Only the native function expands Windows' short names, such as RUNNER~1. */
export function realPath(path: string): string {
  try {
    return normalize(realpathSync.native(path))
  } catch {
    return resolve(path)
  }
}

/** Where a link leads in one step. Undefined for anything else. */
export function targetOf(path: string): string | undefined {
  return entryAt(path)?.isSymbolicLink() ? resolve(realPath(dirname(path)), readlinkSync(path)) : undefined
}

/** Linux gives up on a path after as many. */
const MOST_LINKS = 40

/** Where a file that is made at `path` would lie. Unlike {@link realPath}, it follows links to what does not exist yet. */
export function destinationOf(path: string, links = 0): string {
  try {
    return normalize(realpathSync.native(path))
  } catch {
    if (dirname(path) === path || links > MOST_LINKS) return path
    const place = join(destinationOf(dirname(path), links), basename(path))
    const target = targetOf(place)
    return target ? destinationOf(target, links + 1) : place
  }
}

/** A path relative to `folder`; undefined where it lies outside. */
export const within = (folder: string, path: string): string | undefined =>
  `${path}/`.startsWith(folder.replace(/\/?$/, '/')) ? relative(folder, path) : undefined

/** A folder and all above it, nearest first. */
export const upwardsFrom = (folder: string): string[] =>
  dirname(folder) === folder ? [folder] : [folder, ...upwardsFrom(dirname(folder))]

/** Undefined where there is no such file, or it cannot be read. */
export function textOf(path: string, encoding: BufferEncoding = 'utf8'): string | undefined {
  try {
    return readFileSync(path, encoding)
  } catch {
    return undefined
  }
}
