// The working-tree files that the `copy` option adds to every side.
import { existsSync } from 'node:fs'
import { join, resolve } from 'pathe'
import picomatch from 'picomatch'
import { UsageError } from '../../common/errors/usage-error.ts'
import { globMatcher } from '../../common/files/globs.ts'
import { pathWithin } from '../../common/files/paths.ts'
import { namesIn, walkFiles } from '../../common/files/walk.ts'
import { nameOf, type Side } from './side.ts'
import { addAll, addLinksTo, type Tree, writeTree } from './tree.ts'

/** The files and folders that a path or a glob names. Throws where there are none. */
export function pathsNamedBy(glob: string, cwd: string): string[] {
  if (existsSync(resolve(cwd, glob))) return [resolve(cwd, glob)]
  const base = resolve(cwd, picomatch.scan(glob).base)
  const all = namesIn(base).flatMap((name) => [
    ...walkFiles(join(base, name), (path) => /\/(?:\.git|node_modules)$/.test(path)),
  ])
  const paths = all.map(([path]) => path).filter(globMatcher([glob], cwd))
  if (paths.length === 0) throw new UsageError(`There is nothing to copy: no file matches "${glob}" in ${cwd}.`)
  return paths
}

/** Copies these paths and their link targets into the side, recursively, overwriting its own files. */
export function copyInto(side: Side, paths: string[], time: number): string[] {
  const tree: Tree = new Map()
  const real = new Set(paths.map((path) => addLinksTo(tree, path)))
  for (const path of real)
    for (const target of addAll(tree, path, (one) => one === side.scratch))
      if (pathWithin(target, side.repository) === undefined) real.add(target)
  writeTree(side, tree, time)
  return [...tree].flatMap(([path, { kind }]) => (kind === 'file' ? nameOf(side, path) : []))
}
