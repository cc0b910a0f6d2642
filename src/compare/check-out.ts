import {
  type Dirent,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
  symlinkSync,
} from 'node:fs'
import { basename, dirname, join, normalize } from 'pathe'
import { type Commit, git, gitList } from './git.ts'
import { copyInto, inRefTree, type RefTree } from './ref-tree.ts'

export const LOCK_FILES = [
  'package-lock.json',
  'npm-shrinkwrap.json',
  'pnpm-lock.yaml',
  'yarn.lock',
  'bun.lock',
  'bun.lockb',
]

const CODE = /\.(?:[cm]?[jt]sx?|vue|svelte|wasm|node)$|(?:^|\/)package\.json$/
/** What git ignores may be built from today's code, so only what is plainly data or settings is lent to the ref. */
const DATA =
  /\.(?:jsonc?|ndjson|jsonl|ya?ml|toml|txt|md|csv|tsv|xml|html|bin|dat|db|sqlite3?|gz|png|jpe?g)$|(?:^|\/)\.env[\w.]*$/
const MOST_LENT_FILES = 5000
const MOST_COPIED_BYTES = 100e6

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

/** Writes a commit's files through an index of its own, so that the repository is only read. Gives their paths. */
function writeFiles({ repository, sha }: Commit, folder: string, index: string, notes: string[]): string[] {
  const env = { GIT_INDEX_FILE: index }
  const ownIndex = ['-c', 'core.sparseCheckout=false', '-c', 'core.splitIndex=false', '-c', 'core.fsmonitor=false']
  git(repository, [...ownIndex, 'read-tree', sha], env)
  git(repository, [...ownIndex, 'checkout-index', '--all', `--prefix=${folder}/`], env)
  return gitList(repository, ['ls-tree', '-r', sha]).flatMap((line) => {
    const [, type, object = '', path = ''] = /^\d+ (\w+) (\w+)\t(.*)$/s.exec(line) ?? []
    if (type !== 'commit') return path
    if (!existsSync(join(repository, path, '.git'))) return []
    try {
      const submodule = { repository: join(repository, path), sha: object }
      return writeFiles(submodule, join(folder, path), index, notes).map((file) => join(path, file))
    } catch {
      notes.push(`The submodule ${path} does not have the ref's commit ${object.slice(0, 12)}. Fetch it there.`)
      return []
    }
  })
}

/** A folder that cannot be read, such as a database's volume, is no fixture. */
function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
  } catch {
    return []
  }
}

function* filesUnder(root: string, path: string): Generator<string> {
  if (basename(path) === 'node_modules' || basename(path) === '.git') return
  if (!path.endsWith('/')) return yield path
  for (const entry of entriesOf(join(root, path)))
    if (entry.isFile() || entry.isDirectory()) yield* filesUnder(root, path + entry.name + (entry.isFile() ? '' : '/'))
}

/** Fixtures and settings that the ref lacks. They may be read by any path, so they cannot be lent on demand. */
function lendData(tree: RefTree): void {
  const lend = (file: string) => {
    const [path, copy] = [join(tree.repository, file), join(tree.folder, file)]
    const stats = statSync(path, { throwIfNoEntry: false })
    if (!stats?.isFile() || existsSync(copy)) return
    try {
      if (stats.size < MOST_COPIED_BYTES) copyInto(copy, path)
      else {
        mkdirSync(dirname(copy), { recursive: true })
        linkSync(path, copy)
      }
    } catch {
      // A benchmark that needs the file fails on the ref's side, and names it.
    }
  }
  for (const file of tree.added) if (!CODE.test(file)) lend(file)
  for (const entry of tree.ignored) {
    let seen = 0
    if (tree.folder.startsWith(join(tree.repository, entry))) continue
    for (const file of filesUnder(tree.repository, entry)) {
      if (++seen > MOST_LENT_FILES) break
      if (DATA.test(file)) lend(file)
    }
  }
}

/** A submodule, which is a folder, is listed only where it differs. */
function differ(...paths: [string, string]): boolean {
  const [one, other] = paths.map((path) => statSync(path, { throwIfNoEntry: false }))
  if (!one?.isFile() || one.size !== other?.size) return true
  return !readFileSync(paths[0]).equals(readFileSync(paths[1]))
}

/** Writes the commit's files under `scratch`, with the packages that are installed now. */
export function checkOut(commit: Commit, name: string, scratch: string): RefTree {
  const repository = normalize(realpathSync(commit.repository))
  const [folder, notes] = [join(scratch, 'ref'), [] as string[]]
  const ofRef = new Set(writeFiles(commit, folder, join(scratch, 'index'), notes))
  const untracked = gitList(repository, ['ls-files', '--others', '--exclude-standard'])
  const today = [...gitList(repository, ['ls-files']), ...untracked]
  const tree: RefTree = {
    name,
    sha: commit.sha,
    repository,
    folder,
    // The plumbing command leaves the index alone, but lists every file that has been touched.
    changed: [...gitList(repository, ['diff-index', '--name-only', commit.sha]), ...untracked].filter((file) =>
      differ(join(repository, file), join(folder, file)),
    ),
    added: today.filter((file) => !ofRef.has(file)),
    ignored: gitList(repository, ['ls-files', '--others', '--ignored', '--exclude-standard', '--directory']),
    notes,
  }
  const manifests = [...ofRef, ...today].filter((file) => basename(file) === 'package.json')
  for (const path of new Set(['.', ...manifests.map(dirname)])) {
    const installed = join(repository, path, 'node_modules')
    if (existsSync(installed)) mirrorPackages(tree, installed, join(folder, path, 'node_modules'))
  }
  for (const file of tree.changed.filter((file) => LOCK_FILES.includes(basename(file))))
    notes.push(
      `${file} differs from ${name}'s. Both sides ran with the packages installed now, so changes of dependencies are not measured.`,
    )
  lendData(tree)
  return tree
}
