import type { Benchmark } from '../timing/benchmark.ts'
import type { Assignment } from '../timing/executor.ts'
import type { Observations } from '../timing/observations.ts'
import type { BenchmarkContext, Scored } from './outcome.ts'
import { measureInPlace } from './rounds/in-place.ts'
import { ProbeBaseline } from './rounds/probe-baseline.ts'
import { observationsOf } from './rounds/samples.ts'
import type { Series } from './rounds/series.ts'
import { scoreOf } from './score.ts'

/** Scores a file's benchmarks in the process that loaded it. */
export class InPlace {
  /** What the last benchmark's score was made from. */
  last: Observations | undefined
  readonly #assignment: Assignment
  readonly #probeBaseline: ProbeBaseline
  /** Members of an interleaved group that were measured along with the first, until they are asked for. */
  readonly #waiting = new Map<Benchmark, Series>()

  constructor(assignment: Assignment = {}, probeBaseline = new ProbeBaseline()) {
    this.#assignment = assignment
    this.#probeBaseline = probeBaseline
  }

  async score(benchmark: Benchmark, { members, signal }: BenchmarkContext): Promise<Scored> {
    if (benchmark.coldStart) throw new Error('A cold start needs fresh processes of Node.')
    if (!this.#waiting.has(benchmark)) {
      const together = benchmark.group?.interleave ? members.slice(members.indexOf(benchmark)) : [benchmark]
      const all = await measureInPlace(together, this.#assignment, { probeBaseline: this.#probeBaseline, signal })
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
