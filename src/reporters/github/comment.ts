// Keeps one comment for each job on the pull request up to date.
import { githubEvent, type PullRequest, pullRequestOf } from '../../common/git/github-event.ts'
import { type Api, ApiError } from './api.ts'

interface Comment {
  id: number
  body?: string
  user?: { login: string; type: string } | null
}

/** Returns the number, or why there is none. It never comes from the results, which a forked repository may forge. */
export async function findPullRequest(api: Api, repository: string): Promise<number | string> {
  const event = githubEvent()
  const { workflow_run: run, issue } = event
  const ofRef = Number(/^refs\/pull\/(\d+)\//.exec(process.env.GITHUB_REF ?? '')?.[1])
  const known = pullRequestOf(event)?.number ?? (issue?.pull_request ? issue.number : ofRef)
  if (known) return known
  if (!run) return `the ${process.env.GITHUB_EVENT_NAME ?? "job's"} event belongs to none`
  const head = encodeURIComponent(`${run.head_repository?.owner?.login}:${run.head_branch}`)
  for await (const pull of api.list<PullRequest>(`/repos/${repository}/pulls?state=open&head=${head}`))
    if (pull.head?.sha === run.head_sha) return pull.number
  return 'this run is not for the latest commit of one'
}

/** The hidden prefix that identifies this workflow's and job's comment. `more` separates the reports of one job. */
function markerFor(more: (string | undefined)[]): string {
  const parts = [process.env.GITHUB_WORKFLOW, process.env.GITHUB_JOB, githubEvent().workflow_run?.name, ...more]
  const key = parts.map((part = '') => encodeURIComponent(part).replaceAll('-', '%2D')).join('/')
  return `<!-- vitest-benchmark-runner${parts.some(Boolean) ? ` ${key}` : ''} -->`
}

/** Later runs have higher ids, and a run that is repeated keeps its own. */
const runId = () => Number(githubEvent().workflow_run?.id ?? process.env.GITHUB_RUN_ID ?? 0)

/** Whether this run is outdated: a later run wrote the comment, or the pull request has moved to another commit. */
async function isOutdated(api: Api, pullRequest: string, { body = '' }: Comment): Promise<boolean> {
  if (runId() && Number(/^<!--.*?--><!-- run (\d+) -->/.exec(body)?.[1]) > runId()) return true
  const event = githubEvent()
  const own = event.workflow_run?.head_sha ?? pullRequestOf(event)?.head?.sha
  const latest = own && (await api.request<PullRequest>('GET', pullRequest).catch(() => undefined))
  return !!latest && !!latest.head?.sha && latest.head.sha !== own
}

/** A job's own token belongs to no user. */
const loginOf = (api: Api) =>
  api.request<{ login: string }>('GET', '/user').then(
    ({ login }) => login,
    (error) => (error.status >= 500 || error.waitMs !== undefined ? Promise.reject(error) : undefined),
  )

/** Anyone can write the marker, so a human user's comment counts as ours only if the token is that user's. */
async function findOwn(api: Api, comments: string, marker: string): Promise<Comment | undefined> {
  for await (const comment of api.list<Comment>(comments)) {
    const { body, user } = comment
    if (body?.startsWith(marker) && (user?.type !== 'User' || user.login === (await loginOf(api)))) return comment
  }
  return undefined
}

/** Returns false if this run is outdated, and so leaves the comment alone. */
export async function putComment(
  api: Api,
  repository: string,
  pullRequest: number,
  ids: (string | undefined)[],
  text: string,
): Promise<boolean> {
  const comments = `/repos/${repository}/issues/${pullRequest}/comments`
  const marker = markerFor(ids)
  const body = `${marker}${runId() ? `<!-- run ${runId()} -->` : ''}\n${text}`
  const own = await findOwn(api, comments, marker)
  if (own && (await isOutdated(api, `/repos/${repository}/pulls/${pullRequest}`, own))) return false
  try {
    if (own) await api.request('PATCH', `/repos/${repository}/issues/comments/${own.id}`, { body })
    if (own) return true
  } catch (error) {
    // Someone has deleted it meanwhile.
    if (!(error instanceof ApiError && error.status === 404)) throw error
  }
  await api.request('POST', comments, { body })
  return true
}
