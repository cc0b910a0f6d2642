// Gives results to GitHub Actions: the job's summary, annotations, and a comment on the pull request.
import { appendFileSync } from 'node:fs'
import { oneLineMessage } from '../../common/errors/error-info.ts'
import { oneLine } from '../../common/text/layout.ts'
import type { Results } from '../../results/model.ts'
import { formatMarkdown } from '../formats/markdown.ts'
import type { Terminal } from '../terminal/theme.ts'
import { annotationsOf, folderInCheckout } from './annotations.ts'
import { Api, ApiError, withRetries } from './api.ts'
import { findPullRequest, putComment } from './comment.ts'
import { takeToken } from './token.ts'

export interface Destination {
  /** The folder that the results' files are relative to. */
  root: string
  /** For workflow commands, and for messages. */
  commands: Terminal
  messages: Terminal
  /** Distinguishes the comments of jobs that share a workflow, a name and a folder, as a matrix's jobs do. */
  commentId?: string | undefined
}

const NO_TOKEN = 'there is no token. Set GITHUB_TOKEN in the `env` of this step'
const READ_ONLY =
  "the token may not write. Give the job `pull-requests: write`. A fork's token never may, so there let a second workflow run `show`"

/** Posts or updates the comment. Returns the reason if it could not. */
async function comment(text: string, ids: (string | undefined)[]): Promise<string | undefined> {
  const { GITHUB_API_URL, GITHUB_REPOSITORY: repository } = process.env
  const token = takeToken()
  if (!token) return NO_TOKEN
  if (!repository) return 'GITHUB_REPOSITORY is not set'
  const api = new Api(GITHUB_API_URL || 'https://api.github.com', token)
  try {
    const pullRequest = await withRetries(() => findPullRequest(api, repository))
    if (typeof pullRequest === 'string') return pullRequest
    const isPut = await withRetries(() => putComment(api, repository, pullRequest, ids, text))
    return isPut ? undefined : "this run is for an older commit, so the job's comment was left as it is"
  } catch (error) {
    const isRefused = error instanceof ApiError && error.status === 403 && error.waitMs === undefined
    return isRefused ? READ_ONLY : oneLineMessage(error)
  }
}

/** Never throws. Everything but the comment is done synchronously, so it also happens on exit after Ctrl-C. */
export async function publish(results: Results, { root, commands, messages, commentId }: Destination): Promise<void> {
  const summary = process.env.GITHUB_STEP_SUMMARY
  const say = (text: string) => messages.write(`${oneLine(text)}.\n`)
  const text = formatMarkdown(results)
  commands.write(annotationsOf(results, folderInCheckout(root)).join(''))
  try {
    if (summary) appendFileSync(summary, `${text}\n`)
  } catch (error) {
    say(`The job's summary could not be written: ${oneLineMessage(error)}`)
  }
  const reason = results.interrupted
    ? 'the run was interrupted'
    : await comment(text, [folderInCheckout(root), commentId])
  if (reason) say(`No comment was put on the pull request: ${reason}`)
}
