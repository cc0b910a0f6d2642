// The files of a commit and of the working tree. The user's repository is only read.
import { existsSync } from 'node:fs'
import { basename, join, relative, resolve } from 'pathe'
import { orUndefined } from '../errors/attempt.ts'
import { UsageError } from '../errors/usage-error.ts'
import { fileHash } from '../files/hash.ts'
import type { OwnFolder } from '../files/own-folder.ts'
import { textOf } from '../files/paths.ts'
import { entryAt, walkFiles } from '../files/walk.ts'
import { type Commit, git, gitList } from './git.ts'

/** The folder that holds the repository's objects, which its worktrees share. */
export const gitFolderOf = (repository: string): string =>
  resolve(repository, git(repository, ['rev-parse', '--git-common-dir']))

const isRepository = (folder: string) => existsSync(join(folder, '.git'))

/** A commit's own files, and those of its submodules that the working tree has. */
function entriesOf({ repository, sha }: Commit): { files: string[]; submodules: [path: string, commit: Commit][] } {
  const entries = gitList(repository, ['ls-tree', '-r', sha]).map((line) => /^\d+ (\w+) (\w+)\t(.*)$/s.exec(line) ?? [])
  return {
    files: entries.filter(([, type]) => type === 'blob').map(([, , , path]) => path as string),
    submodules: entries
      .filter(([, type, , path = '']) => type === 'commit' && isRepository(join(repository, path)))
      .map(([, , sha = '', path = '']) => [path, { repository: join(repository, path), sha }]),
  }
}

export function filesOf(commit: Commit): string[] {
  const { files, submodules } = entriesOf(commit)
  const filesIn = (path: string, submodule: Commit) => filesOf(submodule).map((file) => join(path, file))
  return [...files, ...submodules.flatMap((submodule) => orUndefined(() => filesIn(...submodule)) ?? [])]
}

/** The files that git tracks or would add, except node_modules. Outside a repository, only that is excluded. */
export function workingFiles(root: string): string[] {
  if (!isRepository(root))
    return [...walkFiles(root, (path) => path !== root && ['node_modules', '.git'].includes(basename(path)))]
      .filter(([, entry]) => !entry.isDirectory())
      .map(([path]) => relative(root, path))
  const listed = gitList(root, ['ls-files', '--cached', '--others', '--exclude-standard', '--exclude=node_modules'])
  return [...new Set(listed)].flatMap((file) => {
    const entry = entryAt(join(root, file))
    if (!entry?.isDirectory()) return entry ? file : []
    return isRepository(join(root, file)) ? workingFiles(join(root, file)).map((inner) => join(file, inner)) : []
  })
}

/** The files and folders that git ignores. */
export function ignoredIn(root: string): string[] {
  if (!isRepository(root)) return []
  const listed = gitList(root, ['ls-files', '--others', '--ignored', '--exclude-standard', '--directory'])
  // If everything in a folder is ignored, git lists the folder as well.
  const innermost = listed.filter((path, index) => !path.endsWith('/') || !listed[index + 1]?.startsWith(path))
  return innermost.map((path) => path.replace(/\/$/, ''))
}

/** Overrides user settings that would hide files, run hooks or write next to the user's index. */
const SAFE_SETTINGS = ['sparseCheckout=false', 'splitIndex=false', 'fsmonitor=false', 'hooksPath=/dev/null']
const SAFE_CONFIG = SAFE_SETTINGS.flatMap((setting) => ['-c', `core.${setting}`])

/**
 * Makes `folder` a repository at the commit: a build may query git, and an install script must not find the user's
 * repository. Written by hand, since `git clone --shared` shares nothing with a shallow clone, which CI often has.
 */
function addGitFolder({ repository, sha }: Commit, folder: string, own: OwnFolder): void {
  const source = gitFolderOf(repository)
  const tags = git(repository, ['for-each-ref', '--format=%(objectname) %(refname)', 'refs/tags'])
  const files = {
    HEAD: `${sha}\n`,
    config: `[core]\nrepositoryformatversion = 1\n[extensions]\nobjectformat = ${sha.length > 40 ? 'sha256' : 'sha1'}\n`,
    'objects/info/alternates': `${source}/objects\n`,
    'packed-refs': tags && `${tags}\n`,
    shallow: textOf(join(source, 'shallow')),
  }
  for (const [name, text] of Object.entries(files)) if (text) own.write(join(folder, '.git', name), text)
  own.makeFolder(join(folder, '.git/refs'))
}

/** Checks a commit out with a separate index. Returns a note for each submodule whose commit is missing. */
export function checkOut(commit: Commit, folder: string, own: OwnFolder): string[] {
  addGitFolder(commit, folder, own)
  // Unlike `checkout-index`, this uses the commit's attributes, and fetches a partial clone's missing objects in bulk.
  const readTree = ['read-tree', '--reset', '-u', '--no-recurse-submodules', commit.sha]
  const index = { GIT_INDEX_FILE: join(folder, '.git/index') }
  try {
    git(commit.repository, [...SAFE_CONFIG, `--work-tree=${own.makeFolder(folder)}`, ...readTree], index)
  } catch (error) {
    const isPartial = git(commit.repository, ['config', '--get-regexp', '^remote\\..*\\.promisor$'], {}, '', [1])
    const cause = isPartial ? ' This is a partial clone, which must reach its remote to fetch them.' : ''
    throw new UsageError(
      `The files of ${commit.sha.slice(0, 12)} could not be checked out.${cause} ${(error as Error).message}`,
    )
  }
  return entriesOf(commit).submodules.flatMap(([path, submodule]) => {
    try {
      return checkOut(submodule, join(folder, path), own)
    } catch {
      return `The submodule ${path} does not have the commit ${submodule.sha.slice(0, 12)}. Fetch it there.`
    }
  })
}

/** Gives a copy of the working tree the original's HEAD and index, if it has them. */
export function copyGitState(repository: string, folder: string, own: OwnFolder): void {
  const sha = isRepository(repository) && git(repository, ['rev-list', '--ignore-missing', '--max-count=1', 'HEAD'])
  if (!sha) return
  addGitFolder({ repository, sha }, folder, own)
  const staged = git(repository, ['ls-files', '-z', '--stage'])
  git(folder, [...SAFE_CONFIG, 'update-index', '-z', '--index-info'], {}, staged)
  for (const [path, { repository: submodule }] of entriesOf({ repository, sha }).submodules)
    copyGitState(submodule, join(folder, path), own)
}

const LFS_POINTER = /^version https:\/\/git-lfs\.github\.com\/spec\/v1\r?\noid sha256:([0-9a-f]{64})\r?\n/
const LONGEST_POINTER = 1024

/** If the file is a Git LFS pointer, the hash of the content that it points to. */
export const lfsHashOf = (path: string): string | undefined =>
  (entryAt(path)?.size ?? 0) < LONGEST_POINTER ? LFS_POINTER.exec(textOf(path) ?? '')?.[1] : undefined

/** A local file with that LFS content: in the repository's store, or the working tree's version of `file`. */
export function lfsContentOf(hash: string, repository: string, file: string): string | undefined {
  const store = isRepository(repository) ? gitFolderOf(repository) : repository
  const places = [join(store, 'lfs/objects', hash.slice(0, 2), hash.slice(2, 4), hash), join(repository, file)]
  return places.find((path) => fileHash(path) === hash)
}
