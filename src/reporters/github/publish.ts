// Gives results to GitHub Actions: the job's summary, annotations, and a comment on the pull request.
import { appendFileSync } from 'node:fs'
import { gist } from '../../errors/error-info.ts'
import { realPath, within } from '../../files/paths.ts'
import type { Results } from '../../results/results.ts'
import { oneLine } from '../../text/layout.ts'
import { formatMarkdown } from '../formats/markdown.ts'
import type { Terminal } from '../terminal/theme.ts'
import { annotationsOf } from './annotations.ts'
import { Api, ApiError, withRetries } from './api.ts'
import { findPullRequest, putComment } from './comment.ts'
import { takeToken } from './token.ts'

export interface Destination {
  /** The folder that the results' files are relative to. */
  root: string
  /** For workflow commands, and for messages. */
  commands: Terminal
  messages: Terminal
}

const NO_TOKEN = 'there is no token. Set GITHUB_TOKEN in the `env` of this step'
const READ_ONLY =
  "the token may not write. Give the job `pull-requests: write`. A fork's token never may, so there let a second workflow run `show`"

/** Gives why there is no comment, if there is none. */
async function comment(text: string): Promise<string | undefined> {
  const { GITHUB_API_URL, GITHUB_REPOSITORY: repository } = process.env
  const token = takeToken()
  if (!token) return NO_TOKEN
  if (!repository) return 'GITHUB_REPOSITORY is not set'
  const api = new Api(GITHUB_API_URL || 'https://api.github.com', token)
  try {
    const pullRequest = await withRetries(() => findPullRequest(api, repository))
    if (!pullRequest) return 'this run is not for the latest commit of one'
    await withRetries(() => putComment(api, repository, pullRequest, text))
    return undefined
  } catch (error) {
    const isRefused = error instanceof ApiError && error.status === 403 && error.waitMs === undefined
    return isRefused ? READ_ONLY : gist(error)
  }
}

/** It never fails. All but the comment is done before it first waits, so that is done after Ctrl-C too. */
export async function publish(results: Results, { root, commands, messages }: Destination): Promise<void> {
  const { GITHUB_STEP_SUMMARY: summary, GITHUB_WORKSPACE: workspace = root } = process.env
  const say = (text: string) => messages.write(`${oneLine(text)}.\n`)
  const text = formatMarkdown(results)
  commands.write(annotationsOf(results, within(realPath(workspace), realPath(root)) ?? '').join(''))
  try {
    if (summary) appendFileSync(summary, `${text}\n`)
  } catch (error) {
    say(`The job's summary could not be written: ${gist(error)}`)
  }
  const reason = results.interrupted ? 'the run was interrupted' : await comment(text)
  if (reason) say(`No comment was put on the pull request: ${reason}`)
}
