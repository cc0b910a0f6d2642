// Gives a side a full copy of the working tree's installed packages.
import { existsSync } from 'node:fs'
import { basename, dirname, join } from 'pathe'
import { pathWithin, realPath, upwardsFrom } from '../../common/files/paths.ts'
import { entryAt, namesIn, walkFiles } from '../../common/files/walk.ts'
import { dependenciesOf, isManifest, manifestIn } from '../../common/packages/manifest.ts'
import { plugAndPlayIn } from './plug-and-play.ts'
import { inSide, rootOf, type Side, type SidePlan, scratchWriter, TOOLS } from './side.ts'
import { addAll, addLinksTo, isTrueCopy, type Tree, writeTree } from './tree.ts'

const NEEDED = ['dependencies', 'optionalDependencies', 'peerDependencies', 'peerDependenciesMeta']

/** Whether a package manager writes this path. */
export const isInstalled = (path: string): boolean => /\/(?:node_modules(?:\/|$)|\.pnp\.|\.yarn\/)/.test(path)

const isTool = (path: string) => TOOLS.some((name) => path.endsWith(`/node_modules/${name}`))

/** Where Node finds a package from a folder. */
export const placeOfPackage = (name: string, folder: string): string | undefined =>
  upwardsFrom(folder)
    .map((above) => join(above, 'node_modules', name))
    .find(existsSync)

/** Skips dot folders except `.bin`: they are caches or generated code, or else are reached through packages' links. */
function packagesIn(folder: string): string[] {
  const paths = namesIn(folder).map((name) => join(folder, name))
  return paths.filter((path) => !/^\.(?!bin$)/.test(basename(path)) || entryAt(path)?.isFile())
}

/** The packages at these paths, and those they link to. A link into the repository points to the side's own files. */
export function packagesAt(side: SidePlan, paths: string[], withTools: boolean): Tree {
  const tree: Tree = new Map()
  const skips = (path: string) => path === side.scratch || (!withTools && isTool(path))
  const queue = new Set(paths)
  for (const path of queue) {
    // Outside the repository, a package already added as part of another still needs its dependencies followed.
    if ((tree.has(path) && pathWithin(side.repository, path)) || skips(path)) continue
    const real = addLinksTo(tree, path)
    const inRepository = pathWithin(side.repository, real)
    if (pathWithin(real, side.repository) !== undefined || (inRepository && !isInstalled(`/${inRepository}`))) continue
    // A store inside the project, such as pnpm's, is copied whole. Outside it, only a package and its dependencies are.
    const store = inRepository && /^.*?\/node_modules\/\.[^/]+/.exec(`/${inRepository}`)?.[0]
    const root = store ? side.repository + store : real
    if (!tree.has(root)) for (const target of addAll(tree, root, skips)) queue.add(target)
    for (const name of inRepository ? [] : Object.keys(dependenciesOf(manifestIn(real), NEEDED)))
      queue.add(placeOfPackage(name, real) ?? path)
  }
  return tree
}

/** The folders that may have packages: each with a package.json, and the working directory and its ancestors. */
export function packageOwners({ repository }: SidePlan, files: string[], cwd: string): string[] {
  const owners = files.filter(isManifest).map((file) => join(repository, dirname(file)))
  return [...new Set([...owners, ...upwardsFrom(join(repository, cwd))])]
}

export const installedIn = (owner: string): string[] => [
  ...packagesIn(join(owner, 'node_modules')),
  ...plugAndPlayIn(owner),
]

/** Where a previous side's folder is kept while the new side is made. */
export const previousSideOf = (side: SidePlan): SidePlan => ({ ...side, label: `${side.label}.earlier` })

/** Copying takes seconds, so the previous side's package files are reused if they still match their sources. */
export function writePackages(side: Side, tree: Tree): void {
  const own = scratchWriter(side)
  const outermost = Array.from(tree.keys(), (path) => /^.*?\/node_modules(?=\/)/.exec(path)?.[0] ?? [])
  const kept = new Set<string>()
  for (const folder of new Set(outermost.flat())) {
    const [earlier, copy] = [inSide(previousSideOf(side), folder), inSide(side, folder)]
    if (realPath(earlier) !== earlier || !entryAt(earlier)?.isDirectory() || entryAt(copy)) continue
    own.makeFolder(dirname(copy))
    own.rename(earlier, copy)
    for (const [path, stats] of walkFiles(copy)) {
      const userPath = folder + path.slice(copy.length)
      if (isTrueCopy(stats, tree.get(userPath))) kept.add(userPath)
      else if (path !== copy) own.remove(path)
    }
  }
  own.remove(rootOf(previousSideOf(side)))
  // A commit may have packages checked in, which must not be overwritten.
  const lacking = [...tree].filter(([path]) => !kept.has(path) && !entryAt(inSide(side, path)))
  writeTree(side, lacking)
}

/** Redirects links to a workspace package that has moved since the commit, matching it by package name. */
export function withMovedPackages(side: Side, tree: Tree): Tree {
  const folders = side.changed.filter(isManifest).map((file) => join(side.repository, dirname(file)))
  const ownName = (folder: string) => manifestIn(inSide(side, folder)).name
  const moved = new Map(tree)
  for (const [path, entry] of tree) {
    const name = entry.kind === 'link' && folders.includes(entry.target) && manifestIn(entry.target).name
    const target = name && folders.find((folder) => ownName(folder) === name)
    if (target) moved.set(path, { kind: 'link', target })
  }
  return moved
}

/** Replaces the side's copies of the tools, needed only to install and build, with links to those that measure. */
export function linkTools(side: Side, tools: Record<string, string>, hasCopies: boolean): void {
  const own = scratchWriter(side)
  for (const [path] of hasCopies ? walkFiles(rootOf(side)) : []) if (isTool(path)) own.remove(path)
  for (const [name, folder] of Object.entries(tools)) own.link(folder, join(rootOf(side), 'node_modules', name))
}
