import { execFileSync } from 'node:child_process'
import { UsageError } from '../results/usage-error.ts'

export function git(cwd: string, args: string[], env: Record<string, string> = {}): string {
  // Without optional locks, git does not even refresh the user's index.
  const options = { cwd, env: { ...process.env, GIT_OPTIONAL_LOCKS: '0', ...env }, maxBuffer: 2 ** 30 }
  return execFileSync('git', args, { ...options, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] }).replace(
    /\n$/,
    '',
  )
}

export interface Commit {
  repository: string
  sha: string
}

export function findCommit(cwd: string, ref: string): Commit {
  let repository: string
  try {
    repository = git(cwd, ['rev-parse', '--show-toplevel'])
  } catch (error) {
    const { code, stderr } = error as { code?: string; stderr?: string }
    const why =
      code === 'ENOENT'
        ? 'git is not installed'
        : /not a git repository/i.test(stderr ?? '')
          ? `${cwd} is not in a git repository`
          : `git says: ${stderr?.split('\n')[0]}`
    throw new UsageError(`"${ref}" is not a results file, and cannot be a git ref because ${why}.`)
  }
  try {
    return { repository, sha: git(cwd, ['rev-parse', '--verify', '--quiet', '--end-of-options', `${ref}^{commit}`]) }
  } catch {
    const remote = git(cwd, ['for-each-ref', '--count=1', '--format=%(refname:short)', `refs/remotes/*/${ref}`])
    const shallow = git(cwd, ['rev-parse', '--is-shallow-repository']) === 'true'
    const hint = remote
      ? ` Did you mean "${remote}"?`
      : shallow
        ? ' This is a shallow clone: fetch the ref first, with `git fetch --unshallow` or `fetch-depth: 0` in actions/checkout.'
        : ''
    throw new UsageError(`"${ref}" is neither a git ref of this repository nor a results file.${hint}`)
  }
}
