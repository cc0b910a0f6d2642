// Keeps one comment on the pull request up to date.
import { readFileSync } from 'node:fs'
import { type Api, ApiError } from './api.ts'

const MARKER = '<!-- vitest-benchmark-runner -->'

interface PullRequest {
  number: number
  head?: { sha?: string }
  base?: { repo?: { id?: number } }
}

interface Event {
  repository?: { id?: number }
  pull_request?: PullRequest
  workflow_run?: {
    pull_requests?: PullRequest[]
    head_sha?: string
    head_branch?: string
    head_repository?: { owner?: { login?: string } }
  }
}

interface Comment {
  id: number
  body?: string
  user?: { login: string; type: string } | null
}

function currentEvent(): Event {
  try {
    return Object(JSON.parse(readFileSync(process.env.GITHUB_EVENT_PATH ?? '', 'utf8')))
  } catch {
    return {}
  }
}

/** The number never comes from the results, which a fork may have written. */
export async function findPullRequest(api: Api, repository: string): Promise<number | undefined> {
  const { pull_request: own, workflow_run: run, repository: home } = currentEvent()
  if (!run) return own?.number ?? (Number(/^refs\/pull\/(\d+)\//.exec(process.env.GITHUB_REF ?? '')?.[1]) || undefined)
  // A run also lists the pull requests that ask other repositories to take its branch.
  const listed = run.pull_requests?.find(({ base }) => base?.repo?.id === undefined || base.repo.id === home?.id)
  if (listed) return listed.number
  // It lists none that comes from a fork.
  const head = encodeURIComponent(`${run.head_repository?.owner?.login}:${run.head_branch}`)
  for await (const pull of api.list<PullRequest>(`/repos/${repository}/pulls?state=open&head=${head}`))
    if (pull.head?.sha === run.head_sha) return pull.number
  return undefined
}

/** A job's own token belongs to no user. */
const loginOf = (api: Api) =>
  api.request<{ login: string }>('GET', '/user').then(
    ({ login }) => login,
    (error) => (error.status >= 500 || error.waitMs !== undefined ? Promise.reject(error) : undefined),
  )

/** Anyone can write the marker, so a person's comment is taken only if the token is theirs. */
async function findOwn(api: Api, comments: string): Promise<Comment | undefined> {
  for await (const comment of api.list<Comment>(comments)) {
    const { body, user } = comment
    if (body?.startsWith(MARKER) && (user?.type !== 'User' || user.login === (await loginOf(api)))) return comment
  }
  return undefined
}

export async function putComment(api: Api, repository: string, pullRequest: number, text: string): Promise<void> {
  const [comments, body] = [`/repos/${repository}/issues/${pullRequest}/comments`, `${MARKER}\n${text}`]
  const own = await findOwn(api, comments)
  try {
    if (own) return void (await api.request('PATCH', `/repos/${repository}/issues/comments/${own.id}`, { body }))
  } catch (error) {
    // Someone has deleted it meanwhile.
    if (!(error instanceof ApiError && error.status === 404)) throw error
  }
  await api.request('POST', comments, { body })
}
