import type { Reporter, Vitest } from 'vitest/node'
import { publish } from '../../reporters/github/publish.ts'
import { TOKEN_NAMES, takeToken } from '../../reporters/github/token.ts'
import { runContextOf } from '../run-context.ts'

export interface GithubReporterOptions {
  /** Distinguishes the comments of a matrix's jobs. Each workflow, job and folder already gets its own comment. */
  commentId?: string | undefined
}

/** Writes the job's summary, annotates source lines, and keeps the job's comment on the pull request up to date. */
export class GithubReporter implements Reporter {
  readonly #commentId: string | undefined
  #published: Promise<void> | undefined

  constructor({ commentId }: GithubReporterOptions = {}) {
    this.#commentId = commentId
  }

  onInit(vitest: Vitest): void {
    const context = runContextOf(vitest)
    if (!context) return
    context.annotates = true
    takeToken()
    // Under `vitest bench` the config has loaded by now, and may have copied the whole environment.
    for (const { config } of [vitest, ...vitest.projects]) for (const name of TOKEN_NAMES) delete config.env?.[name]
    // A shard has only part of the results, so only the merge publishes.
    if (vitest.config.shard) return
    const { outputStream, errorStream: messages } = vitest.logger
    context.listeners.add(({ all }) => {
      const commands = context.stdoutTaken ? messages : outputStream
      const commentId = context.commentId ?? this.#commentId
      this.#published = publish(all, { root: vitest.config.root, commands, messages, commentId })
    })
  }

  async onTestRunEnd(): Promise<void> {
    await this.#published
  }
}
