// Does a benchmark need what an earlier one has left behind, as `select` needs `insert`? Alone it would be timed on nothing.
import { type Benchmark, hasExactCalls } from '../engine/benchmark.ts'
import type { Observations } from '../engine/observations.ts'
import { measureInPlace } from '../measure/in-place.ts'
import { observationsOf } from '../measure/samples.ts'
import { median } from '../stats/basics.ts'
import { mayFeed, returnsSomething } from './source-text.ts'

const REHEARSAL_MS = 20
/** Type feedback from other benchmarks can make code several times slower. Beyond this, it is doing more work. */
const MORE_WORK = 10

const foundNothing = (processes: Observations[]) => processes.every(({ returned }) => returned.empty)

function doesMore(here: Observations, ns: number, alone: Observations[]): boolean {
  // A rehearsal is short, so it is held against the first moments of the processes, which cannot be quicker than their samples.
  const cold = median(alone.map(({ warmUpLevels, samples }) => Math.max(warmUpLevels[1] ?? 0, median(samples))))
  return (foundNothing(alone) && !here.returned.empty) || ns > MORE_WORK * cold
}

/** Runs benchmarks briefly in this process, after they were scored in others, to leave the state that a later one may need. */
export class Rehearsals {
  readonly #earlier: Benchmark[] = []
  #missed: Benchmark[] = []

  note(benchmark: Benchmark, ranHere: boolean): void {
    this.#earlier.push(benchmark)
    if (!ranHere) this.#missed.push(benchmark)
  }

  async #rehearse(benchmark: Benchmark, isBrief = true): Promise<Observations | undefined> {
    const brief = { warmUpDuration: isBrief ? REHEARSAL_MS : undefined, sampleSize: { outer: 1, inner: 1 } }
    const [series] = await measureInPlace([hasExactCalls(benchmark) ? benchmark : { ...benchmark, ...brief }], {
      skipsCheck: true,
    })
    return series && !series.failure ? observationsOf(series)[0] : undefined
  }

  /** Leaves this process as the earlier benchmarks would have. */
  async catchUp(): Promise<void> {
    for (const benchmark of this.#missed.splice(0)) await this.#rehearse(benchmark)
  }

  #isSuspect(benchmark: Benchmark, alone: Observations[]): boolean {
    const earlier = this.#earlier.filter(({ site }) => site !== benchmark.site)
    const seeksSomething = foundNothing(alone) && returnsSomething(benchmark)
    return earlier.some((other) => seeksSomething || mayFeed(other, benchmark))
  }

  /** Whether running after the earlier ones makes an empty result non-empty, or the call far slower. `alone` are its own processes. */
  async dependsOnEarlier(benchmark: Benchmark, alone: Observations[]): Promise<boolean> {
    const isCounted = [benchmark, ...this.#missed].some(hasExactCalls)
    if (isCounted || !this.#isSuspect(benchmark, alone)) return false
    await this.catchUp()
    const doesMoreHere = async (isBrief: boolean) => {
      const after = await this.#rehearse(benchmark, isBrief)
      return !!after && doesMore(after, Math.min(...after.warmUpLevels), alone)
    }
    // On a busy machine, a brief rehearsal may see nothing but the calls that compile the body.
    return (await doesMoreHere(true)) && doesMoreHere(false)
  }

  /** As {@link dependsOnEarlier}, for a benchmark that has been measured in this process and so needs no rehearsal. */
  hasDependedOnEarlier(benchmark: Benchmark, here: Observations, alone: Observations[]): boolean {
    return this.#isSuspect(benchmark, alone) && doesMore(here, median(here.samples), alone)
  }
}
