// What a comparison is with, where the command does not say.
import { UsageError } from '../errors/usage-error.ts'
import { git, isShallow, repositoryAt, shallowHint } from './git.ts'

function attempt(cwd: string, args: string[]): string | undefined {
  try {
    return git(cwd, args) || undefined
  } catch {
    return undefined
  }
}

/** The branch of the pull request's base, or else the default branch, as a ref that means its merge base with HEAD. */
export function defaultBase(cwd: string): string {
  const { GITHUB_BASE_REF, CI_MERGE_REQUEST_TARGET_BRANCH_NAME, CI_MERGE_REQUEST_DIFF_BASE_SHA, CI_DEFAULT_BRANCH } =
    process.env
  repositoryAt(
    cwd,
    (cause) =>
      `There is no base, because ${cause}. Without git, name a results file, as in: benchmark-runner compare saved.json`,
  )
  const remotes = [...new Set(['origin', ...(attempt(cwd, ['remote'])?.split('\n') ?? [])])]
  const spellings = (branch: string | undefined) =>
    branch ? [...remotes.map((remote) => `${remote}/${branch}`), branch] : []
  const target = GITHUB_BASE_REF || CI_MERGE_REQUEST_TARGET_BRANCH_NAME
  // GitLab does not fetch the target branch, and names the merge base instead.
  const candidates = target
    ? [...(GITHUB_BASE_REF ? [] : [CI_MERGE_REQUEST_DIFF_BASE_SHA]), ...spellings(target)]
    : [
        ...spellings(CI_DEFAULT_BRANCH),
        ...remotes.map((remote) => attempt(cwd, ['symbolic-ref', '--short', `refs/remotes/${remote}/HEAD`])),
        ...[attempt(cwd, ['config', 'init.defaultBranch']), 'main', 'master'].flatMap(spellings),
      ]
  const found = candidates.find(
    (ref) => ref && attempt(cwd, ['rev-parse', '--verify', '--end-of-options', `${ref}^{commit}`]),
  )
  if (found) return `${found}...`
  const remedy = isShallow(cwd)
    ? shallowHint()
    : ' Fetch it, or name the base, as in: benchmark-runner compare develop...'
  throw new UsageError(
    `This clone has no ${target ? `branch "${target}", the base of the pull request` : 'default branch'}.${remedy}`,
  )
}
