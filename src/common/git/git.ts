import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'pathe'
import { UsageError } from '../errors/usage-error.ts'
import { realPath, upwardsFrom } from '../files/paths.ts'

/** Git sets these for a hook. They are valid only in its directory, and would point a submodule at its parent. */
export const GIT_HOOK_VARIABLES = /^GIT_(?:DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|PREFIX)$/

/** `mayExitWith` lists the non-zero exit codes that count as success. */
export function git(
  cwd: string,
  args: string[],
  env: Record<string, string> = {},
  input = '',
  mayExitWith: number[] = [],
): string {
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !GIT_HOOK_VARIABLES.test(name)))
  // Without optional locks, git does not even refresh the user's index.
  const options = { cwd, env: { ...inherited, GIT_OPTIONAL_LOCKS: '0', ...env }, maxBuffer: 2 ** 30 }
  const { error, status, stdout, stderr } = spawnSync('git', args, { ...options, encoding: 'utf8', input })
  if (status === 0 || mayExitWith.includes(status as number)) return stdout.replace(/\n$/, '')
  throw error ?? new Error(`git says: ${stderr.trim().replace(/\s+/g, ' ')}`)
}

/** The paths that a git command lists. */
export const gitList = (cwd: string, [command = '', ...args]: string[], env?: Record<string, string>): string[] =>
  git(cwd, [command, '-z', ...args], env)
    .split('\0')
    .filter(Boolean)

export interface Commit {
  repository: string
  sha: string
}

/** Names the setting that fixes a shallow clone in the current environment. */
export function shallowHint(): string {
  const { GITHUB_ACTIONS, GITHUB_BASE_REF, GITLAB_CI, CI_MERGE_REQUEST_TARGET_BRANCH_NAME } = process.env
  if (GITHUB_ACTIONS || GITHUB_BASE_REF) return ' This is a shallow clone: give actions/checkout `fetch-depth: 0`.'
  if (GITLAB_CI || CI_MERGE_REQUEST_TARGET_BRANCH_NAME)
    return ' This is a shallow clone: set the variable `GIT_DEPTH: 0`.'
  return ' This is a shallow clone: run `git fetch --unshallow`, or in GitHub Actions set `fetch-depth: 0`.'
}

export const isShallow = (cwd: string): boolean => git(cwd, ['rev-parse', '--is-shallow-repository']) === 'true'

/** `a...b` is the merge base of the two, as in `git diff`; either may be left out for HEAD. */
export function findCommit(cwd: string, ref: string): Commit {
  if (!ref.includes('...')) return commitNamed(cwd, ref)
  const [one, other] = ref.split('...').map((name) => commitNamed(cwd, name || 'HEAD')) as [Commit, Commit]
  try {
    return { repository: one.repository, sha: git(cwd, ['merge-base', one.sha, other.sha]) }
  } catch {
    throw new UsageError(`"${ref}" has no merge base here.${isShallow(cwd) ? shallowHint() : ''}`)
  }
}

/** Parses the argument of `compare`: a base, or with `a..b` a base and a head. An omitted end means HEAD. */
export function findCommits(cwd: string, range: string): (Commit & { name: string })[] {
  const names = range.includes('...') ? [range] : range.split('..').map((name) => name || 'HEAD')
  if (names.length > 2) throw new UsageError(`"${range}" names more than two commits.`)
  return names.map((name) => ({ ...findCommit(cwd, name), name }))
}

export function describeCommit(repository: string, ref: string): { commit: string; subject: string } {
  const line = git(repository, ['log', '-1', '--no-show-signature', '--format=%H%n%s', ref, '--'])
  const [commit = '', subject = ''] = line.split('\n')
  return { commit, subject }
}

export const hasEdits = (repository: string): boolean =>
  git(repository, ['status', '--porcelain', '--untracked-files=normal']) !== ''

/** The root of the working tree. If there is none, throws with the message `explain(cause)`. */
export function repositoryAt(cwd: string, explain: (cause: string) => string): string {
  try {
    return realPath(git(cwd, ['rev-parse', '--show-toplevel']))
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    const isInRepository = upwardsFrom(realPath(cwd)).some((folder) => existsSync(join(folder, '.git')))
    if (code === 'ENOENT') throw new UsageError(explain('git is not installed'))
    throw new UsageError(explain(isInRepository ? message : `${cwd} is not in a git repository`))
  }
}

function commitNamed(cwd: string, ref: string): Commit {
  const explain = (cause: string) => `"${ref}" is not a results file, and cannot be a git ref because ${cause}.`
  const repository = repositoryAt(cwd, explain)
  try {
    return { repository, sha: git(cwd, ['rev-parse', '--verify', '--quiet', '--end-of-options', `${ref}^{commit}`]) }
  } catch {
    const remote = git(cwd, ['for-each-ref', '--count=1', '--format=%(refname:short)', `refs/remotes/*/${ref}`])
    const hint = remote ? ` Did you mean "${remote}"?` : isShallow(cwd) ? shallowHint() : ''
    throw new UsageError(`"${ref}" is neither a git ref of this repository nor a results file.${hint}`)
  }
}
