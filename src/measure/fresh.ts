import type { Declaration } from '../declare/declaration.ts'
import type { Defaults } from '../declare/job.ts'
import { FreshProcess, type Target } from '../isolation/fresh-process.ts'
import type { Observations } from '../sampling/observe.ts'
import type { Failure } from '../sampling/session.ts'
import { Batches, type Findings, type Measurer, type Turn } from './measurer.ts'
import { freshScoreOf } from './score.ts'

/** Measures each benchmark alone in fresh processes, one at a time. An interleaved group takes turns by process. */
export class Fresh implements Measurer {
  readonly #forks: number
  readonly #defaults: Defaults
  readonly #targetOf: (declaration: Declaration) => Target
  readonly #batches = new Batches<Observations[] | Failure>()

  constructor(forks: number, defaults: Defaults, targetOf: (declaration: Declaration) => Target) {
    this.#forks = forks
    this.#defaults = defaults
    this.#targetOf = targetOf
  }

  async measure(declaration: Declaration, { members, signal }: Turn): Promise<Findings> {
    const together = declaration.group?.interleave ? members : [declaration]
    const { outcome, durationMs } = await this.#batches.take(declaration, together, (batch) =>
      this.#rounds(batch, signal),
    )
    if ('thrown' in outcome) throw outcome.thrown
    return { measured: freshScoreOf(outcome, declaration), async: !!outcome[0]?.async, durationMs }
  }

  async #rounds(members: readonly Declaration[], signal: AbortSignal | undefined) {
    const outcomes: (Observations[] | Failure)[] = members.map(() => [])
    for (let round = 0; round < this.#forks; round++) {
      for (const [index, processes] of outcomes.entries()) {
        if ('thrown' in processes) continue
        // The first process settles the sample size, so that all entries are alike.
        const [first] = processes
        const settled = first ? { ...this.#defaults, sampleSize: first.sampleSize, memory: false } : this.#defaults
        try {
          signal?.throwIfAborted()
          const child = new FreshProcess(this.#targetOf(members[index] as Declaration), { echo: true })
          processes.push(await child.use(() => child.calls.observe(settled)))
        } catch (thrown) {
          outcomes[index] = { thrown }
        }
      }
    }
    return outcomes
  }
}
