import type { Reporter, Vitest } from 'vitest/node'
import { publish } from '../../reporters/github/publish.ts'
import { takeToken } from '../../reporters/github/token.ts'
import { runContextOf } from '../run-context.ts'

/** Writes the job's summary, annotates source lines, and keeps one comment on the pull request up to date. */
export class GithubReporter implements Reporter {
  #published: Promise<void> | undefined

  onInit(vitest: Vitest): void {
    const context = runContextOf(vitest)
    if (!context) return
    takeToken()
    // A shard has only a part of the answer. The merge gives the whole.
    if (vitest.config.shard) return
    const { outputStream, errorStream: messages } = vitest.logger
    context.listeners.add(({ all }) => {
      const commands = context.stdoutTaken ? messages : outputStream
      this.#published = publish(all, { root: vitest.config.root, commands, messages })
    })
  }

  async onTestRunEnd(): Promise<void> {
    await this.#published
  }
}
