// Gives a side a copy of the working tree's installed packages, whole.
import { existsSync } from 'node:fs'
import { basename, dirname, join } from 'pathe'
import { realPath, upwardsFrom, within } from '../files/paths.ts'
import { entryAt, namesIn, walk } from '../files/walk.ts'
import { dependenciesOf, isManifest, manifestIn } from '../packages/manifest.ts'
import { plugAndPlayIn } from './plug-and-play.ts'
import { filesOfRun, inSide, rootOf, type Side, type SidePlan, TOOLS } from './side.ts'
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

/** No package's name begins with a dot. Such a folder is a tool's cache or generated code, unless packages lead into it. */
function packagesIn(folder: string): string[] {
  const paths = namesIn(folder).map((name) => join(folder, name))
  return paths.filter((path) => !/^\.(?!bin$)/.test(basename(path)) || entryAt(path)?.isFile())
}

/** The installed packages at these paths, and those that they lead to. A link into the repository leads to a side's own files. */
export function packagesAt(side: SidePlan, paths: string[], withTools: boolean): Tree {
  const tree: Tree = new Map()
  const skips = (path: string) => path === side.scratch || (!withTools && isTool(path))
  const queue = new Set(paths)
  for (const path of queue) {
    if (tree.has(path) || skips(path)) continue
    const real = addLinksTo(tree, path)
    const inRepository = within(side.repository, real)
    if (within(real, side.repository) !== undefined || (inRepository && !isInstalled(`/${inRepository}`))) continue
    // A store within the project, such as pnpm's, comes whole. Outside it, a package brings what it depends on.
    const store = inRepository && /^.*?\/node_modules\/\.[^/]+/.exec(`/${inRepository}`)?.[0]
    const root = store ? side.repository + store : real
    if (!tree.has(root)) for (const target of addAll(tree, root, skips)) queue.add(target)
    for (const name of inRepository ? [] : Object.keys(dependenciesOf(manifestIn(real), NEEDED)))
      queue.add(placeOfPackage(name, real) ?? path)
  }
  return tree
}

/** The folders that may have packages: those of the repository's manifests, and all above the working folder. */
export function packageOwners({ repository }: SidePlan, files: string[], cwd: string): string[] {
  const owners = files.filter(isManifest).map((file) => join(repository, dirname(file)))
  return [...new Set([...owners, ...upwardsFrom(join(repository, cwd))])]
}

export const installedIn = (owner: string): string[] => [
  ...packagesIn(join(owner, 'node_modules')),
  ...plugAndPlayIn(owner),
]

/** Where the folder of an earlier side lies while a side is made. */
export const earlierOf = (side: SidePlan): SidePlan => ({ ...side, label: `${side.label}.earlier` })

/** Copying takes seconds, so the side takes over the earlier side's packages, as far as those are still true copies. */
export function writePackages(side: Side, tree: Tree): void {
  const own = filesOfRun(side)
  const outermost = Array.from(tree.keys(), (path) => /^.*?\/node_modules(?=\/)/.exec(path)?.[0] ?? [])
  const kept = new Set<string>()
  for (const folder of new Set(outermost.flat())) {
    const [earlier, copy] = [inSide(earlierOf(side), folder), inSide(side, folder)]
    if (realPath(earlier) !== earlier || !entryAt(earlier)?.isDirectory() || entryAt(copy)) continue
    own.makeFolder(dirname(copy))
    own.rename(earlier, copy)
    for (const [path, stats] of walk(copy)) {
      const users = folder + path.slice(copy.length)
      if (isTrueCopy(stats, tree.get(users))) kept.add(users)
      else if (path !== copy) own.remove(path)
    }
  }
  own.remove(rootOf(earlierOf(side)))
  // A commit may have packages among its own files.
  writeTree(
    side,
    [...tree].filter(([path]) => !kept.has(path) && !entryAt(inSide(side, path))),
  )
}

/** A workspace package that has moved since the commit is known by its name. Links to it lead to the commit's folder. */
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

/** A side's own copies of the tools have served its install and its build. `tools` are the folders of those that measure. */
export function linkTools(side: Side, tools: Record<string, string>, hasCopies: boolean): void {
  const own = filesOfRun(side)
  for (const [path] of hasCopies ? walk(rootOf(side)) : []) if (isTool(path)) own.remove(path)
  for (const [name, folder] of Object.entries(tools)) own.link(folder, join(rootOf(side), 'node_modules', name))
}
