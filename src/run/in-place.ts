import type { Benchmark } from '../engine/benchmark.ts'
import type { Assignment } from '../engine/executor.ts'
import type { Observations } from '../engine/observations.ts'
import { CalmRatio } from '../measure/calm-ratio.ts'
import { measureInPlace } from '../measure/in-place.ts'
import { observationsOf } from '../measure/samples.ts'
import type { Series } from '../measure/series.ts'
import type { Scored, Surroundings } from './outcome.ts'
import { scoreOf } from './score.ts'

/** Scores a file's benchmarks in the process that loaded it. */
export class InPlace {
  /** What the last benchmark's score was made from. */
  last: Observations | undefined
  readonly #assignment: Assignment
  readonly #calm: CalmRatio
  /** The members of an interleaved group that have been measured with its first, and not yet been asked for. */
  readonly #waiting = new Map<Benchmark, Series>()

  constructor(assignment: Assignment = {}, calm = new CalmRatio()) {
    this.#assignment = assignment
    this.#calm = calm
  }

  async score(benchmark: Benchmark, { members, signal }: Surroundings): Promise<Scored> {
    if (!this.#waiting.has(benchmark)) {
      const together = benchmark.group?.interleave ? members.slice(members.indexOf(benchmark)) : [benchmark]
      const all = await measureInPlace(together, this.#assignment, { calm: this.#calm, signal })
      for (const [index, member] of together.entries()) this.#waiting.set(member, all[index] as Series)
    }
    const series = this.#waiting.get(benchmark) as Series
    this.#waiting.delete(benchmark)
    if (series.failure) throw series.failure.thrown
    const processes = observationsOf(series)
    this.last = processes[0]
    return scoreOf(benchmark, processes, series.durationMs)
  }
}
