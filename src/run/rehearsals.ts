// Does a benchmark need what an earlier one has left behind, as `select` needs `insert`? Alone it would be timed on nothing.
import { type Benchmark, hasExactCalls } from '../engine/benchmark.ts'
import type { Observations } from '../engine/observations.ts'
import { measureInPlace } from '../measure/in-place.ts'
import { observationsOf } from '../measure/samples.ts'
import { median } from '../stats/basics.ts'

const REHEARSAL_MS = 20
/** Type feedback from other benchmarks can make code several times slower. Beyond this, it is doing more work. */
const MORE_WORK = 10

/** The most that a call can take here without doing more than it did alone. */
function mostNs(alone: Observations[]): number {
  // A rehearsal is short, so it is held against the first moments of the processes, which cannot be quicker than their samples.
  const early = median(alone.map(({ warmUpLevels, samples }) => Math.max(warmUpLevels[1] ?? 0, median(samples))))
  // A call of a nanosecond can lose more than any factor, and no more than it costs unoptimised.
  return MORE_WORK * early + median(alone.map(({ warmUpLevels }) => warmUpLevels[0] ?? 0))
}

/** Runs benchmarks briefly in this process, after they were scored in others, to leave the state that a later one may need. */
export class Rehearsals {
  readonly #hasSameCode: boolean
  #first: Benchmark | undefined
  /** Those that have yet to run here, and by their sites, those that need not. */
  #missed: Benchmark[] = []
  readonly #done = new Set<Error>()

  /** Without `hasSameCode`, the other processes have run another commit or build, whose times say nothing of this one's. */
  constructor(hasSameCode = true) {
    this.#hasSameCode = hasSameCode
  }

  note(benchmark: Benchmark, ranHere: boolean): void {
    this.#first ??= benchmark
    if (ranHere) this.#done.add(benchmark.site)
    else this.#missed.push(benchmark)
  }

  async #rehearse(benchmark: Benchmark, isBrief = true): Promise<Observations | undefined> {
    this.#done.add(benchmark.site)
    const brief = { warmUpDuration: isBrief ? REHEARSAL_MS : undefined, sampleSize: { outer: 1, inner: 1 } }
    const rehearsed = hasExactCalls(benchmark) ? benchmark : { ...benchmark, ...brief }
    const [series] = await measureInPlace([rehearsed], { skipsCheck: true, timesOnly: true, isSilent: true })
    return series && !series.failure ? observationsOf(series)[0] : undefined
  }

  /** Leaves this process as the earlier benchmarks would have, apart from those that are to `wait`. */
  async catchUp(waits = (_: Benchmark) => false): Promise<void> {
    const due = this.#missed.filter((benchmark) => !waits(benchmark))
    this.#missed = this.#missed.filter(waits)
    for (const benchmark of due) if (!this.#done.has(benchmark.site)) await this.#rehearse(benchmark)
  }

  #hasEarlier({ site }: Benchmark): boolean {
    return !!this.#first && this.#first.site !== site
  }

  #doesMore(benchmark: Benchmark, here: Observations, ns: number, alone: Observations[]): boolean {
    const findsMore = alone.every(({ returned }) => returned.empty) && !here.returned.empty
    return findsMore || (this.#hasSameCode && !benchmark.runtime && ns > mostNs(alone))
  }

  /** Whether running after the earlier ones makes an empty result non-empty, or the call far slower. `alone` are its own processes. */
  async dependsOnEarlier(benchmark: Benchmark, alone: Observations[]): Promise<boolean> {
    // What it leaves running would go on beside the later benchmarks' processes.
    const leavesWork = alone.some(({ unfinished }) => unfinished)
    if (leavesWork) this.#done.add(benchmark.site)
    if (leavesWork || hasExactCalls(benchmark) || !this.#hasEarlier(benchmark)) return false
    await this.catchUp(hasExactCalls)
    const doesMoreHere = async (isBrief: boolean) => {
      const after = await this.#rehearse(benchmark, isBrief)
      return !!after && this.#doesMore(benchmark, after, Math.min(...after.warmUpLevels), alone)
    }
    // On a busy machine, a brief rehearsal may see nothing but the calls that compile the body.
    return (await doesMoreHere(true)) && doesMoreHere(false)
  }

  /** As {@link dependsOnEarlier}, for a benchmark that has been measured in this process and so needs no rehearsal. */
  hasDependedOnEarlier(benchmark: Benchmark, here: Observations, alone: Observations[]): boolean {
    return this.#hasEarlier(benchmark) && this.#doesMore(benchmark, here, median(here.samples), alone)
  }
}
