import { type Benchmark, hasDefaultSize, hasExactCalls } from '../engine/benchmark.ts'
import type { Assignment } from '../engine/executor.ts'
import { debuggerAttached, isTimeout } from '../engine/limits/time-limit.ts'
import type { Observations } from '../engine/observations.ts'
import { REMEDIES } from '../engine/remedies.ts'
import { gist } from '../errors/error-info.ts'
import { calmRatioIn, freshSeries, freshVenue } from '../measure/fresh.ts'
import { PROCESSES } from '../measure/rules.ts'
import { observationsOf } from '../measure/samples.ts'
import { mayHaveClashed, type Series } from '../measure/series.ts'
import { FatalError } from '../process/fresh-process.ts'
import { scoreTogether } from './group.ts'
import { InPlace } from './in-place.ts'
import type { Scored, Surroundings, Targets } from './outcome.ts'
import { Rehearsals } from './rehearsals.ts'
import { freshScoreOf } from './score.ts'

const ownState = ({ origin }: Benchmark) => `Build what it needs in ${REMEDIES[origin].setup}.`

const readsEarlier = (benchmark: Benchmark) => `It reads what an earlier benchmark writes. ${ownState(benchmark)}`

/** Why the user wants this process, and no other, to run the benchmarks. */
export function instrumentation(hasCoverage = false): string | undefined {
  if (debuggerAttached()) return 'A debugger is attached to it. Run without one.'
  return hasCoverage || process.env.NODE_V8_COVERAGE ? 'Coverage is being collected in it. Run without.' : undefined
}

/** Measures each benchmark as its `forks` asks. With `auto`, that is in fresh processes where they work, and else in place. */
export class Scorer {
  readonly #targets: Targets
  readonly #seriesOf: (benchmark: Benchmark, isRematch?: boolean) => Series
  readonly #inPlace: InPlace
  readonly #rehearsals: Rehearsals
  /** The members of a group that have been measured with its first, and not yet been asked for. */
  readonly #waiting = new Map<Benchmark, { series: Series; scored: Scored | undefined }>()
  /** Processes of the file have failed side by side, and not one at a time. */
  #hasClashed = false
  /** Why no benchmark of this file can be left to fresh processes. */
  #fileReason: string | undefined
  #hasLooked = false
  /** Why the last benchmark was measured in place, if it was. */
  #last: { reason: string | undefined } | undefined

  constructor(
    assignment: Assignment,
    targets: Targets,
    seriesOf = (benchmark: Benchmark, isRematch = false) =>
      isRematch
        ? freshSeries(benchmark, targets.current(benchmark), () => ({ timesOnly: true, skipsCheck: true }), {
            fixesHeap: true,
            seedOffset: PROCESSES,
          })
        : freshSeries(benchmark, targets.current(benchmark), () => assignment, { echo: true }),
  ) {
    this.#targets = targets
    this.#seriesOf = seriesOf
    this.#inPlace = new InPlace(assignment, calmRatioIn())
    this.#rehearsals = new Rehearsals(!targets.hasOtherCode)
  }

  /** Finds out whether the whole file must be measured in place. That can take a dry run, so it is done once, on demand. */
  async #lookAtFile(benchmark: Benchmark): Promise<void> {
    this.#last = undefined
    if (this.#hasLooked || benchmark.forks !== 'auto') return
    this.#hasLooked = true
    this.#fileReason = await this.#targets.reasonToFallBack({ ...benchmark, runtime: undefined })
  }

  #reasonFor({ forks }: Benchmark): string | undefined {
    return forks === 'auto' ? this.#fileReason : undefined
  }

  #isInPlace(benchmark: Benchmark): boolean {
    return benchmark.forks === 0 || this.#reasonFor(benchmark) !== undefined
  }

  /** The first member of a group to be asked for has them all measured. */
  async #inFreshProcesses(benchmark: Benchmark, { members, signal }: Surroundings) {
    const measureAll = async (all: readonly Benchmark[], mostProcesses: number) => {
      const group = all.map((member) => this.#seriesOf(member))
      const scores = await scoreTogether(
        group,
        (member) => this.#seriesOf(member, true),
        freshVenue(mostProcesses, signal),
      )
      for (const series of group) this.#waiting.set(series.benchmark, { series, scored: scores.get(series) })
    }
    const { forks } = benchmark
    const hasOneProcess = members.length === 1 && (forks === 1 || (forks === 'auto' && hasExactCalls(benchmark)))
    const limitFor = async (some: readonly Benchmark[]) =>
      this.#hasClashed || hasOneProcess ? 1 : this.#targets.processLimit(some)
    const rest = members.slice(members.indexOf(benchmark))
    if (!this.#waiting.has(benchmark)) await measureAll(rest, await limitFor(rest))
    if (mayHaveClashed(this.#waiting.get(benchmark)?.series as Series) && (await limitFor([benchmark])) > 1) {
      await measureAll([benchmark], 1)
      this.#hasClashed = !!this.#waiting.get(benchmark)?.scored
    }
    const taken = this.#waiting.get(benchmark)
    this.#waiting.delete(benchmark)
    return taken as NonNullable<typeof taken>
  }

  async score(benchmark: Benchmark, { members, signal }: Surroundings): Promise<Scored> {
    await this.#lookAtFile(benchmark)
    const inPlace = this.#isInPlace(benchmark)
    const surroundings = { members: members.filter((member) => this.#isInPlace(member) === inPlace), signal }
    if (inPlace) return this.#measureInPlace(benchmark, surroundings, this.#reasonFor(benchmark))
    const { series, scored } = await this.#inFreshProcesses(benchmark, surroundings)
    const mayFallBack = benchmark.forks === 'auto' && !(benchmark.runtime && series.failure) && !signal?.aborted
    const reason = mayFallBack && (await this.#reasonAfter(series))
    if (reason) return this.#measureInPlace(benchmark, { members: [benchmark], signal }, reason)
    if (!scored) throw series.failure?.thrown
    if (mayFallBack) this.#rehearsals.note(benchmark, false)
    return scored
  }

  /** Makes the score from a comparison's head processes, or measures again if the benchmark has options that they ignored. */
  async scoreFrom(processes: Observations[], benchmark: Benchmark, surroundings: Surroundings): Promise<Scored> {
    await this.#lookAtFile(benchmark)
    const isDefault = hasDefaultSize(benchmark) && benchmark.warmUpDuration === undefined && benchmark.forks === 'auto'
    if (!isDefault || this.#isInPlace(benchmark)) return this.score(benchmark, surroundings)
    if (await this.#rehearsals.dependsOnEarlier(benchmark, processes))
      return this.#measureInPlace(benchmark, surroundings, readsEarlier(benchmark))
    this.#rehearsals.note(benchmark, false)
    return freshScoreOf(benchmark, processes, 0)
  }

  /** A benchmark that gets no score may still leave what a later one needs. */
  passOver(benchmark: Benchmark): void {
    this.#rehearsals.note(benchmark, false)
  }

  /** Whether the benchmark that was just scored needed what an earlier one had left, which the processes `alone` lacked. */
  hasReadEarlier(benchmark: Benchmark, alone: Observations[]): boolean {
    if (!this.#last) return false
    const here = this.#inPlace.last as Observations
    return (
      this.#last.reason === readsEarlier(benchmark) || this.#rehearsals.hasDependedOnEarlier(benchmark, here, alone)
    )
  }

  async #reasonAfter(series: Series): Promise<string | undefined> {
    const { benchmark, failure } = series
    if (!failure)
      return (await this.#rehearsals.dependsOnEarlier(benchmark, observationsOf(series)))
        ? readsEarlier(benchmark)
        : undefined
    const { thrown, during } = failure
    if (during === 'loading') {
      this.#fileReason = `A second process could not load the file (${gist(thrown)}). Open ports and files in ${REMEDIES[benchmark.origin].setup}.`
      return this.#fileReason
    }
    // A crash or an endless loop would be the same in place, and take the file's other benchmarks with it.
    const isFinal = thrown instanceof FatalError || isTimeout(thrown)
    return isFinal ? undefined : `Alone in a fresh process it failed (${gist(thrown)}). ${ownState(benchmark)}`
  }

  async #measureInPlace(benchmark: Benchmark, surroundings: Surroundings, reason: string | undefined): Promise<Scored> {
    if (benchmark.runtime)
      throw new Error(
        `It can run on ${benchmark.runtime.name} only in fresh processes. ${reason ?? 'Its `forks` is 0.'}`,
      )
    if (reason) await this.#rehearsals.catchUp()
    const scored = await this.#inPlace.score(benchmark, surroundings)
    this.#rehearsals.note(benchmark, true)
    this.#last = { reason }
    const message = `Measured in the file's own process, where other benchmarks can change its speed. ${reason} Set ${REMEDIES[benchmark.origin].option('forks: 0')} to accept this.`
    if (reason) scored.measured.warnings.push({ code: 'shared-process', message })
    return scored
  }
}
