import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs'
import { basename, dirname, join, relative } from 'pathe'

/** A git ref's files in a temporary folder, with today's packages and benchmark files. */
export interface RefTree {
  name: string
  sha: string
  repository: string
  folder: string
  /** Where today's files differ from the ref's. These three lists are relative to the repository. */
  changed: string[]
  /** Those of them that the ref does not have. */
  added: string[]
  /** What git ignores. A folder ends in a slash. */
  ignored: string[]
  notes: string[]
}

/** The ref's counterpart of a path in the working tree. Installed packages and outside files have none. */
export function inRefTree({ repository, folder }: RefTree, path: string): string | undefined {
  if (!`${path}/`.startsWith(`${repository}/`) || path.startsWith(`${folder}/`)) return undefined
  const inside = path.slice(repository.length)
  return inside.includes('/node_modules/') ? undefined : folder + inside
}

export const inWorkingTree = ({ repository, folder }: RefTree, path: string): string =>
  repository + path.slice(folder.length)

/** The first of the paths that git ignores, relative to the repository. No ref has a copy of it. */
export const firstIgnored = (tree: RefTree, paths: string[]): string | undefined =>
  paths
    .filter((path) => inRefTree(tree, path))
    .map((path) => relative(tree.repository, path))
    .find((path) => tree.ignored.some((entry) => (entry.endsWith('/') ? path.startsWith(entry) : path === entry)))

export function copyInto(copy: string, path: string): void {
  mkdirSync(dirname(copy), { recursive: true })
  // The ref may have a link there, which copying would write through.
  rmSync(copy, { force: true })
  copyFileSync(path, copy)
}

/**
 * The counterpart of one of today's modules, copied there if it is new. That is done only for what the ref cannot
 * resolve by itself: a new work.js must not get in the way of the ref's work.ts.
 */
export function borrow(tree: RefTree, path: string): string | undefined {
  const copy = inRefTree(tree, path)
  if (copy && !existsSync(copy) && tree.added.includes(relative(tree.repository, path))) copyInto(copy, path)
  return copy
}

/** Where the ref's own version of a benchmark file is kept: beside today's, so that its imports lead where they did. */
export const ownVersionOf = (copy: string): string => join(dirname(copy), `ref.${basename(copy)}`)

/** Puts today's version of a benchmark file into the tree. */
export function addBenchmarkFile(tree: RefTree, path: string): void {
  const copy = inRefTree(tree, path)
  const inside = relative(tree.repository, path)
  if (!copy || existsSync(ownVersionOf(copy))) return
  if (existsSync(copy) && !tree.added.includes(inside)) copyInto(ownVersionOf(copy), copy)
  copyInto(copy, path)
}

export const textOf = (path: string): string | undefined => (existsSync(path) ? readFileSync(path, 'utf8') : undefined)
