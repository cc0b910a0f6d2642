// Chooses the base of a comparison when the command names none.

import { orUndefined } from '../errors/attempt.ts'
import { UsageError } from '../errors/usage-error.ts'
import { git, isShallow, repositoryAt, shallowHint } from './git.ts'
import { githubEvent, pullRequestOf } from './github-event.ts'

const tryGit = (cwd: string, args: string[]) => orUndefined(() => git(cwd, args)) || undefined

const commitOf = (cwd: string, ref: string) =>
  tryGit(cwd, ['rev-parse', '--verify', '--end-of-options', `${ref}^{commit}`])

/** Candidate refs for the base, best first. `what` describes the base in error messages. */
interface Candidates {
  what: string
  refs: (string | undefined)[]
}

/** For a push that creates a branch, the previous commit's hash is all zeros. */
const beforePush = (sha: string | undefined): Candidates | undefined =>
  sha && /[^0]/.test(sha) ? { what: `commit ${sha}, from before the push`, refs: [sha] } : undefined

type Spellings = (branch: string | undefined) => string[]

function onGithub(spellings: Spellings): Candidates | undefined {
  const event = githubEvent()
  const { base } = pullRequestOf(event) ?? {}
  const target = process.env.GITHUB_BASE_REF || base?.ref
  const queued = event.merge_group?.base_sha
  if (queued) return { what: `commit ${queued}, the base of the merge group`, refs: [queued] }
  if (target)
    return { what: `branch "${target}", the base of the pull request`, refs: [...spellings(target), base?.sha] }
  return event.ref === `refs/heads/${event.repository?.default_branch}` ? beforePush(event.before) : undefined
}

function onGitlab(cwd: string, spellings: Spellings): Candidates | undefined {
  const { env } = process
  const target = env.CI_MERGE_REQUEST_TARGET_BRANCH_NAME || env.CI_EXTERNAL_PULL_REQUEST_TARGET_BRANCH_NAME
  const what = `branch "${target}", the base of the merge request`
  // HEAD merges into the target's tip (in a train, plus the requests ahead). It is a merge commit unless rebased.
  if (['merged_result', 'merge_train'].includes(env.CI_MERGE_REQUEST_EVENT_TYPE ?? ''))
    return { what, refs: [commitOf(cwd, 'HEAD^2') ? undefined : env.CI_MERGE_REQUEST_TARGET_BRANCH_SHA, 'HEAD^1'] }
  // GitLab does not fetch the target branch, but provides the hash of a commit on it.
  const named = env.CI_MERGE_REQUEST_DIFF_BASE_SHA || env.CI_EXTERNAL_PULL_REQUEST_TARGET_BRANCH_SHA
  if (target) return { what, refs: [named, ...spellings(target)] }
  return env.CI_COMMIT_BRANCH === env.CI_DEFAULT_BRANCH ? beforePush(env.CI_COMMIT_BEFORE_SHA) : undefined
}

function defaultBranch(cwd: string, remotes: string[], spellings: Spellings): Candidates {
  const named = githubEvent().repository?.default_branch || process.env.CI_DEFAULT_BRANCH
  if (named) return { what: `default branch "${named}"`, refs: spellings(named) }
  const ofRemotes = remotes.map((remote) => tryGit(cwd, ['symbolic-ref', '--short', `refs/remotes/${remote}/HEAD`]))
  const usual = [tryGit(cwd, ['config', 'init.defaultBranch']), 'main', 'master']
  return { what: 'default branch', refs: [...ofRemotes, ...usual.flatMap(spellings)] }
}

/** The base that CI's event names, or else the default branch, as a ref that means its merge base with HEAD. */
export function defaultBase(cwd: string): string {
  const withoutGit = 'Without git, name a results file, as in: benchmark-runner compare saved.json'
  repositoryAt(cwd, (cause) => `There is no base, because ${cause}. ${withoutGit}`)
  const remotes = [...new Set(['origin', ...(tryGit(cwd, ['remote'])?.split('\n') ?? [])])]
  const spellings: Spellings = (branch) => (branch ? [...remotes.map((remote) => `${remote}/${branch}`), branch] : [])
  const { what, refs } = onGithub(spellings) ?? onGitlab(cwd, spellings) ?? defaultBranch(cwd, remotes, spellings)
  const found = refs.filter((ref): ref is string => !!ref && !!commitOf(cwd, ref))
  if (found.length === 0) {
    const remedy = ' Fetch it, or name the base, as in: benchmark-runner compare develop...'
    throw new UsageError(`This clone has no ${what}.${isShallow(cwd) ? shallowHint() : remedy}`)
  }
  // Locally the head includes uncommitted edits. In CI it is just HEAD, so the base must be another commit.
  const { GITHUB_ACTIONS, GITHUB_EVENT_NAME, GITLAB_CI, CI_PIPELINE_SOURCE } = process.env
  const event = GITHUB_EVENT_NAME || CI_PIPELINE_SOURCE
  const isInCi = event || GITHUB_ACTIONS || GITLAB_CI
  const base = found.find((ref) => !isInCi || tryGit(cwd, ['merge-base', ref, 'HEAD']) !== commitOf(cwd, 'HEAD'))
  if (base) return `${base}...`
  throw new UsageError(
    `There is no base${event ? ` for this ${event} event` : ''}. The commit that is checked out is part of the ${what}, and would be compared with itself. Name one, as in: benchmark-runner compare HEAD~1`,
  )
}
