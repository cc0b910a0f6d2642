// The files to copy into a side from the user's disk or the cache. They are never linked, so a side shares no file.
import type { Stats } from 'node:fs'
import { basename, dirname, join } from 'pathe'
import { realPath, targetOf, upwardsFrom } from '../../common/files/paths.ts'
import { entryAt, walkFiles } from '../../common/files/walk.ts'
import { inSide, type Place, scratchWriter } from './side.ts'

export type Entry =
  | { kind: 'folder' }
  /** `target` is the user's path. */
  | { kind: 'link'; target: string }
  /** `time` is the source's ctime. A copy gets it as its mtime, which later shows whether it is up to date. */
  | { kind: 'file'; source: string; size: number; time: number }

/** Keyed by the user's path, each folder before its entries. */
export type Tree = Map<string, Entry>

export function entryOf(path: string, stats: Stats, targetOfLink: (path: string) => string): Entry | undefined {
  if (stats.isDirectory()) return { kind: 'folder' }
  if (stats.isSymbolicLink()) return { kind: 'link', target: targetOfLink(path) }
  if (stats.isFile()) return { kind: 'file', source: path, size: stats.size, time: Math.floor(stats.ctimeMs) }
  return undefined
}

/** Adds every symlink along a path, and returns the real path. */
export function addLinksTo(tree: Tree, path: string): string {
  for (const step of upwardsFrom(path).reverse()) {
    const place = join(realPath(dirname(step)), basename(step))
    if (targetOf(place)) tree.set(place, { kind: 'link', target: realPath(place) })
  }
  return realPath(path)
}

/** Adds a real path and everything under it, except `.git`. Returns the targets of its links. */
export function addAll(tree: Tree, root: string, skips: (path: string) => boolean): string[] {
  const targets: string[] = []
  for (const [path, stats] of walkFiles(root, (one) => one.endsWith('/.git') || skips(one))) {
    const entry = entryOf(path, stats, realPath)
    if (entry) tree.set(path, entry)
    if (entry?.kind === 'link') targets.push(entry.target)
  }
  return targets
}

/** Writes the entries into the side. With `time`, files get that mtime. */
export function writeTree(side: Place, tree: Iterable<[string, Entry]>, time?: number): void {
  const own = scratchWriter(side)
  for (const [path, entry] of tree) {
    const copy = inSide(side, path)
    if (entry.kind === 'link') own.link(inSide(side, entry.target), copy)
    else if (entry.kind === 'file') own.copyIfReadable(entry.source, copy, time ?? entry.time)
    else if (!entryAt(copy)?.isDirectory() && own.remove(copy)) own.makeFolder(copy)
  }
}

export function isTrueCopy(stats: Stats, entry: Entry | undefined): boolean {
  if (entry?.kind !== 'file') return entry?.kind === 'folder' && stats.isDirectory()
  return stats.isFile() && stats.nlink === 1 && stats.size === entry.size && Math.round(stats.mtimeMs) === entry.time
}
