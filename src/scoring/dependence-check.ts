// Detects a benchmark that needs an earlier one's state, as `select` needs `insert`. Alone, it would run on no data.

import { median } from '../stats/basics.ts'
import { type Benchmark, hasExactCalls } from '../timing/benchmark.ts'
import type { Observations } from '../timing/observations.ts'
import { measureInPlace } from './rounds/in-place.ts'
import { observationsOf } from './rounds/samples.ts'

const BRIEF_RUN_MS = 20
/** Type feedback from other benchmarks can make code several times slower. Beyond this, it is doing more work. */
const MORE_WORK = 10

/** The longest that a call can take in place without doing more work than it did in its forks. */
function sameWorkLimitNs(alone: Observations[]): number {
  // The run in place is brief, so its baseline is the forks' early warm-up, or their samples if those are slower.
  const early = median(alone.map(({ warmUpTimes, samples }) => Math.max(warmUpTimes[1] ?? 0, median(samples))))
  // A nanosecond call can slow down by more than any factor, but only by its unoptimised cost, which is added.
  return MORE_WORK * early + median(alone.map(({ warmUpTimes }) => warmUpTimes[0] ?? 0))
}

/** Runs benchmarks briefly in place after they were scored in forks, to build the state that a later one may need. */
export class DependenceCheck {
  readonly #hasSameCode: boolean
  #first: Benchmark | undefined
  /** Benchmarks that have yet to run in place. `#done` holds the sites of those that no longer need to. */
  #missed: Benchmark[] = []
  readonly #done = new Set<Error>()

  /** `hasSameCode` is false if the forks ran another commit or build, whose timings are not comparable. */
  constructor(hasSameCode = true) {
    this.#hasSameCode = hasSameCode
  }

  note(benchmark: Benchmark, ranHere: boolean): void {
    this.#first ??= benchmark
    if (ranHere) this.#done.add(benchmark.site)
    else this.#missed.push(benchmark)
  }

  async #runInPlace(benchmark: Benchmark, isBrief = true): Promise<Observations | undefined> {
    this.#done.add(benchmark.site)
    const brief = { warmUpDuration: isBrief ? BRIEF_RUN_MS : undefined, sampleSize: { outer: 1, inner: 1 } }
    const shortened = hasExactCalls(benchmark) ? benchmark : { ...benchmark, ...brief }
    const [series] = await measureInPlace([shortened], { skipsCheck: true, timesOnly: true })
    return series && !series.failure ? observationsOf(series)[0] : undefined
  }

  /** Runs the earlier benchmarks in place for their side effects, except those that `waits` holds back. */
  async catchUp(waits = (_: Benchmark) => false): Promise<void> {
    const due = this.#missed.filter((benchmark) => !waits(benchmark))
    this.#missed = this.#missed.filter(waits)
    for (const benchmark of due) if (!this.#done.has(benchmark.site)) await this.#runInPlace(benchmark)
  }

  #hasEarlier({ site }: Benchmark): boolean {
    return !!this.#first && this.#first.site !== site
  }

  #doesMoreWork(benchmark: Benchmark, here: Observations, ns: number, alone: Observations[]): boolean {
    const findsMore = alone.every(({ returned }) => returned.empty) && !here.returned.empty
    return findsMore || (this.#hasSameCode && !benchmark.runtime && ns > sameWorkLimitNs(alone))
  }

  /** Whether it is far slower, or stops returning empty results, after the earlier ones. `alone` is from its forks. */
  async dependsOnEarlier(benchmark: Benchmark, alone: Observations[]): Promise<boolean> {
    // Run in place, its unfinished work would compete with the later benchmarks' forks.
    const leavesWork = alone.some(({ unfinished }) => unfinished)
    if (leavesWork) this.#done.add(benchmark.site)
    if (leavesWork || hasExactCalls(benchmark) || !this.#hasEarlier(benchmark)) return false
    await this.catchUp(hasExactCalls)
    const doesMoreHere = async (isBrief: boolean) => {
      const after = await this.#runInPlace(benchmark, isBrief)
      return !!after && this.#doesMoreWork(benchmark, after, Math.min(...after.warmUpTimes), alone)
    }
    // On a busy machine a brief run may see only unoptimised calls, so a full warm-up has to confirm it.
    return (await doesMoreHere(true)) && doesMoreHere(false)
  }

  /** Like {@link dependsOnEarlier}, for a benchmark that was measured in place and so needs no extra run. */
  hasDependedOnEarlier(benchmark: Benchmark, here: Observations, alone: Observations[]): boolean {
    return this.#hasEarlier(benchmark) && this.#doesMoreWork(benchmark, here, median(here.samples), alone)
  }
}
