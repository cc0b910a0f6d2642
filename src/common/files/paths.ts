import { readFileSync, readlinkSync, realpathSync } from 'node:fs'
import { basename, dirname, join, normalize, relative, resolve } from 'pathe'
import { orUndefined } from '../errors/attempt.ts'
import { entryAt } from './walk.ts'

/** Only the native function expands Windows short names such as RUNNER~1. */
const resolvedLinks = (path: string) => orUndefined(() => normalize(realpathSync.native(path)))

/** Resolves all links, if the path exists. */
export const realPath = (path: string): string => resolvedLinks(path) ?? resolve(path)

/** A symlink's immediate target. Undefined for anything else. */
export function targetOf(path: string): string | undefined {
  return entryAt(path)?.isSymbolicLink() ? resolve(realPath(dirname(path)), readlinkSync(path)) : undefined
}

/** The same limit as Linux has for resolving a path. */
const MAX_LINKS = 40

/** Where a file created at `path` would end up. Unlike {@link realPath}, it follows dangling links. */
export function destinationOf(path: string, links = 0): string {
  const real = resolvedLinks(path)
  if (real) return real
  if (dirname(path) === path || links > MAX_LINKS) return path
  const place = join(destinationOf(dirname(path), links), basename(path))
  const target = targetOf(place)
  return target ? destinationOf(target, links + 1) : place
}

/** A path relative to `folder`; undefined where it lies outside. */
export const pathWithin = (folder: string, path: string): string | undefined =>
  `${path}/`.startsWith(folder.replace(/\/?$/, '/')) ? relative(folder, path) : undefined

/** A folder and all above it, nearest first. */
export const upwardsFrom = (folder: string): string[] =>
  dirname(folder) === folder ? [folder] : [folder, ...upwardsFrom(dirname(folder))]

/** Undefined where there is no such file, or it cannot be read. */
export const textOf = (path: string, encoding: BufferEncoding = 'utf8'): string | undefined =>
  orUndefined(() => readFileSync(path, encoding))

/** Undefined where the file is missing or broken. `trim` drops a byte-order mark. */
export const jsonOf = <Data>(path: string): Data | undefined =>
  orUndefined(() => JSON.parse(readFileSync(path, 'utf8').trim()))

/** The entries of a log with one JSON value a line. A last line that is still being written is left out. */
export function jsonLinesOf<Entry>(path: string): Entry[] {
  const lines = textOf(path)?.split('\n').slice(0, -1) ?? []
  return lines.map((line) => JSON.parse(line))
}
