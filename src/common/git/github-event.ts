import { jsonOf } from '../files/paths.ts'

export interface PullRequest {
  number: number
  head?: { sha?: string }
  base?: { ref?: string; sha?: string; repo?: { id?: number } }
}

interface WorkflowRun {
  id?: number
  name?: string
  pull_requests?: PullRequest[]
  head_sha?: string
  head_branch?: string
  head_repository?: { owner?: { login?: string } }
}

export interface GithubEvent {
  repository?: { id?: number; default_branch?: string }
  pull_request?: PullRequest
  /** A comment on a pull request arrives as a comment on an issue that has `pull_request`. */
  issue?: { number: number; pull_request?: object }
  merge_group?: { base_sha?: string }
  workflow_run?: WorkflowRun
  check_suite?: WorkflowRun
  check_run?: WorkflowRun
  /** `ref` and `before` are set for a push. */
  ref?: string
  before?: string
}

/** Empty outside GitHub Actions. */
export const githubEvent = (): GithubEvent => jsonOf(process.env.GITHUB_EVENT_PATH ?? '') ?? {}

/** A run's list includes pull requests into other repositories, which are skipped. It has none from forks. */
export function pullRequestOf(event: GithubEvent): PullRequest | undefined {
  const listed = (event.workflow_run ?? event.check_suite ?? event.check_run)?.pull_requests
  return event.pull_request ?? listed?.find(({ base }) => [undefined, event.repository?.id].includes(base?.repo?.id))
}
