// What a side is to get from the user's disk or from the cache. It gets copies, so it shares no file with either.
import type { Stats } from 'node:fs'
import { basename, dirname, join } from 'pathe'
import { realPath, targetOf, upwardsFrom } from '../files/paths.ts'
import { entryAt, walk } from '../files/walk.ts'
import { filesOfRun, inSide, type Place } from './side.ts'

export type Entry =
  | { kind: 'folder' }
  /** `target` is the user's path. */
  | { kind: 'link'; target: string }
  /** A copy is dated `time`, when its source last changed. That shows later whether it is still a true copy. */
  | { kind: 'file'; source: string; size: number; time: number }

/** By the user's path, each folder before its entries. */
export type Tree = Map<string, Entry>

export function entryOf(path: string, stats: Stats, targetOfLink: (path: string) => string): Entry | undefined {
  if (stats.isDirectory()) return { kind: 'folder' }
  if (stats.isSymbolicLink()) return { kind: 'link', target: targetOfLink(path) }
  if (stats.isFile()) return { kind: 'file', source: path, size: stats.size, time: Math.floor(stats.ctimeMs) }
  return undefined
}

/** Adds the links on the way to a path, and gives the real path that they lead to. */
export function addLinksTo(tree: Tree, path: string): string {
  for (const step of upwardsFrom(path).reverse()) {
    const place = join(realPath(dirname(step)), basename(step))
    if (targetOf(place)) tree.set(place, { kind: 'link', target: realPath(place) })
  }
  return realPath(path)
}

/** Adds a real path and all under it, apart from repositories. Gives where its links lead. */
export function addAll(tree: Tree, root: string, skips: (path: string) => boolean): string[] {
  const targets: string[] = []
  for (const [path, stats] of walk(root, (one) => one.endsWith('/.git') || skips(one))) {
    const entry = entryOf(path, stats, realPath)
    if (entry) tree.set(path, entry)
    if (entry?.kind === 'link') targets.push(entry.target)
  }
  return targets
}

/** Writes the entries into the side. With `time`, files get that date. */
export function writeTree(side: Place, tree: Iterable<[string, Entry]>, time?: number): void {
  const own = filesOfRun(side)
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
