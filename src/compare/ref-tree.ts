import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs'
import { basename, dirname, join, normalize, relative } from 'pathe'
import { type Commit, git } from './git.ts'

/** A git ref's files in a temporary folder, with today's packages and benchmark files. */
export interface RefTree {
  name: string
  repository: string
  folder: string
  /** What git ignores, relative to the repository. A folder ends in a slash. */
  ignored: string[]
  notes: string[]
}

const LOCK_FILES = ['package-lock.json', 'npm-shrinkwrap.json', 'pnpm-lock.yaml', 'yarn.lock', 'bun.lock', 'bun.lockb']

/** The ref's counterpart of a path in the working tree. Installed packages and outside files have none. */
export function inRefTree({ repository, folder }: RefTree, path: string): string | undefined {
  if (!path.startsWith(`${repository}/`) || path.startsWith(`${folder}/`)) return undefined
  const inside = path.slice(repository.length)
  return inside.includes('/node_modules/') ? undefined : folder + inside
}

/** The first of the paths that git ignores, relative to the repository. No ref has a copy of it. */
export const firstIgnored = (tree: RefTree, paths: string[]): string | undefined =>
  paths
    .filter((path) => inRefTree(tree, path))
    .map((path) => relative(tree.repository, path))
    .find((path) => tree.ignored.some((entry) => (entry.endsWith('/') ? path.startsWith(entry) : path === entry)))

/** Links each installed package into the tree. A workspace package's link leads to the ref's copy instead. */
function mirrorPackages(tree: RefTree, from: string, to: string): void {
  mkdirSync(to, { recursive: true })
  for (const name of readdirSync(from)) {
    const installed = join(from, name)
    if (
      name.startsWith('.') ||
      !statSync(installed, { throwIfNoEntry: false })?.isDirectory() ||
      existsSync(join(to, name))
    )
      continue
    if (name.startsWith('@')) mirrorPackages(tree, installed, join(to, name))
    else {
      const real = normalize(realpathSync(installed))
      symlinkSync(real === tree.repository ? tree.folder : (inRefTree(tree, real) ?? real), join(to, name), 'junction')
    }
  }
}

const read = (path: string) => (existsSync(path) ? readFileSync(path, 'latin1').replaceAll('\r\n', '\n') : undefined)

function lockFileNotes({ repository, folder, name }: RefTree, files: string[]): string[] {
  return files
    .filter((file) => LOCK_FILES.includes(basename(file)) && read(join(repository, file)) !== read(join(folder, file)))
    .map(
      (file) =>
        `${file} differs from ${name}'s. Both sides ran with the packages installed now, so changes of dependencies are not measured.`,
    )
}

/** Writes the commit's files under `scratch`, through an index of its own: the repository is only read. */
export function checkOut({ repository, sha }: Commit, name: string, scratch: string): RefTree {
  const tree: RefTree = {
    name,
    repository: normalize(realpathSync(repository)),
    folder: join(scratch, 'ref'),
    ignored: [],
    notes: [],
  }
  const env = { GIT_INDEX_FILE: join(scratch, 'index') }
  const ownIndex = ['-c', 'core.sparseCheckout=false', '-c', 'core.splitIndex=false', '-c', 'core.fsmonitor=false']
  const list = (args: string[], extra = {}) =>
    git(repository, [...args, '-z'], extra)
      .split('\0')
      .filter(Boolean)
  git(repository, [...ownIndex, 'read-tree', sha], env)
  git(repository, [...ownIndex, 'checkout-index', '--all', `--prefix=${tree.folder}/`], env)
  const files = [...new Set([...list(['ls-files'], env), ...list(['ls-files'])])]

  const packageFolders = new Set(['.', ...files.filter((file) => basename(file) === 'package.json').map(dirname)])
  for (const folder of packageFolders) {
    const installed = join(tree.repository, folder, 'node_modules')
    if (existsSync(installed)) mirrorPackages(tree, installed, join(tree.folder, folder, 'node_modules'))
  }
  tree.ignored = list(['ls-files', '--others', '--ignored', '--exclude-standard', '--directory'])
  tree.notes = lockFileNotes(tree, files)
  return tree
}

/** Puts today's version of a benchmark file into the tree. */
export function addBenchmarkFile(tree: RefTree, path: string): void {
  const copy = inRefTree(tree, path)
  if (!copy) return
  if (existsSync(copy) && read(copy) !== read(path)) {
    tree.notes.push(
      `${relative(tree.repository, path)} differs from ${tree.name}'s. Both sides ran today's version, so only changes in what it imports are measured.`,
    )
  }
  mkdirSync(dirname(copy), { recursive: true })
  // The ref may have a link there, which copying would write through.
  rmSync(copy, { force: true })
  copyFileSync(path, copy)
}
