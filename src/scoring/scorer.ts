import { oneLineMessage } from '../common/errors/error-info.ts'
import { FatalError } from '../forks/protocol.ts'
import { checkIsCold } from '../forks/trace-imports.ts'
import { type Benchmark, hasDefaultSampling, hasExactCalls } from '../timing/benchmark.ts'
import type { Assignment } from '../timing/executor.ts'
import { debuggerAttached, isTimeout } from '../timing/limits/time-limit.ts'
import type { Observations } from '../timing/observations.ts'
import { REMEDIES } from '../timing/remedies.ts'
import { DependenceCheck } from './dependence-check.ts'
import { scoreTogether } from './group.ts'
import { InPlace } from './in-place.ts'
import type { BenchmarkContext, Scored, Targets } from './outcome.ts'
import { forkResources, forkSeries, probeBaselineIn } from './rounds/in-forks.ts'
import { DEFAULT_FORKS } from './rounds/rules.ts'
import { observationsOf } from './rounds/samples.ts'
import { type Failure, mayHaveClashed, type Series } from './rounds/series.ts'
import { scoreOfForks } from './score.ts'

const setupAdvice = ({ origin }: Benchmark) => `Build what it needs in ${REMEDIES[origin].setup}.`

/** Why benchmarks must run in this process: a debugger or coverage is active in it. */
export function instrumentation(hasCoverage = false): string | undefined {
  if (debuggerAttached()) return 'A debugger is attached to it. Run without one.'
  return hasCoverage || process.env.NODE_V8_COVERAGE ? 'Coverage is being collected in it. Run without.' : undefined
}

/** Measures each benchmark as its `forks` says. `auto` uses fresh processes, and falls back to measuring in place. */
export class Scorer {
  readonly #targets: Targets
  readonly #seriesOf: (benchmark: Benchmark, isRematch?: boolean) => Series
  readonly #inPlace: InPlace
  readonly #dependence: DependenceCheck
  /** Members of a group that were measured along with the first, until they are asked for. */
  readonly #waiting = new Map<Benchmark, { series: Series; scored: Scored | undefined }>()
  /** The file's forks failed when run concurrently, and succeeded one at a time. */
  #hasClashed = false
  /** Why the whole file must be measured in place. */
  #fileReason: string | undefined
  #hasCheckedFile = false
  /** Set if the last benchmark was measured in place. */
  #last: { needsEarlier: boolean } | undefined

  constructor(
    assignment: Assignment,
    targets: Targets,
    seriesOf = (benchmark: Benchmark, isRematch = false) =>
      isRematch
        ? forkSeries(benchmark, targets.current(benchmark), () => ({ timesOnly: true, skipsCheck: true }), {
            fixesHeap: true,
            seedOffset: DEFAULT_FORKS,
          })
        : forkSeries(benchmark, targets.current(benchmark), () => assignment, { echo: true }),
  ) {
    this.#targets = targets
    this.#seriesOf = seriesOf
    this.#inPlace = new InPlace(assignment, probeBaselineIn())
    this.#dependence = new DependenceCheck(!targets.hasOtherCode)
  }

  /** Finds out whether the whole file must be measured in place. That may need a dry run, so it runs once, lazily. */
  async #checkFile(benchmark: Benchmark): Promise<void> {
    this.#last = undefined
    if (this.#hasCheckedFile || benchmark.forks !== 'auto') return
    this.#hasCheckedFile = true
    this.#fileReason = await this.#targets.reasonToFallBack({ ...benchmark, runtime: undefined })
  }

  #reasonFor({ forks }: Benchmark): string | undefined {
    return forks === 'auto' ? this.#fileReason : undefined
  }

  #isInPlace(benchmark: Benchmark): boolean {
    return benchmark.forks === 0 || this.#reasonFor(benchmark) !== undefined
  }

  /** The first request for a member of a group measures the remaining members too. */
  async #inFreshProcesses(benchmark: Benchmark, { members, signal }: BenchmarkContext) {
    const measureAll = async (all: readonly Benchmark[], maxProcesses: number) => {
      const group = all.map((member) => this.#seriesOf(member))
      const forRematch = (member: Benchmark) => this.#seriesOf(member, true)
      const scores = await scoreTogether(group, forRematch, forkResources(maxProcesses, signal))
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

  async score(benchmark: Benchmark, { members, signal }: BenchmarkContext): Promise<Scored> {
    await this.#checkFile(benchmark)
    if (benchmark.coldStart && benchmark.forks === 0)
      throw new Error('A cold start needs fresh processes, and its `forks` is 0.')
    if (benchmark.coldStart) await checkIsCold(this.#targets.current(benchmark))
    const inPlace = this.#isInPlace(benchmark)
    const context = { members: members.filter((member) => this.#isInPlace(member) === inPlace), signal }
    if (inPlace) return this.#measureInPlace(benchmark, context, this.#reasonFor(benchmark))
    const { series, scored } = await this.#inFreshProcesses(benchmark, context)
    const mayFallBack = benchmark.forks === 'auto' && !(benchmark.runtime && series.failure) && !signal?.aborted
    const alone = { members: [benchmark], signal }
    const reason = mayFallBack && series.failure && this.#reasonToFallBack(benchmark, series.failure)
    if (reason) return this.#measureInPlace(benchmark, alone, reason)
    if (!scored) throw series.failure?.thrown
    if (mayFallBack && (await this.#dependence.dependsOnEarlier(benchmark, observationsOf(series))))
      return this.#measureAfterEarlier(benchmark, alone)
    if (mayFallBack) this.#dependence.note(benchmark, false)
    return scored
  }

  /** Scores from a comparison's head forks, or measures again if the benchmark has options that they ignored. */
  async scoreFrom(processes: Observations[], benchmark: Benchmark, context: BenchmarkContext): Promise<Scored> {
    await this.#checkFile(benchmark)
    if (!hasDefaultSampling(benchmark) || this.#isInPlace(benchmark)) return this.score(benchmark, context)
    if (await this.#dependence.dependsOnEarlier(benchmark, processes))
      return this.#measureAfterEarlier(benchmark, context)
    this.#dependence.note(benchmark, false)
    return scoreOfForks(benchmark, processes, 0)
  }

  /** Records a benchmark that gets no score, since a later one may still need its side effects. */
  noteSkipped(benchmark: Benchmark): void {
    this.#dependence.note(benchmark, false)
  }

  /** Whether the benchmark just scored needed state from an earlier one, which its forks (`alone`) lacked. */
  hasReadEarlier(benchmark: Benchmark, alone: Observations[]): boolean {
    if (!this.#last) return false
    const here = this.#inPlace.last as Observations
    return this.#last.needsEarlier || this.#dependence.hasDependedOnEarlier(benchmark, here, alone)
  }

  async #measureAfterEarlier(benchmark: Benchmark, context: BenchmarkContext): Promise<Scored> {
    const reason = `It reads what an earlier benchmark writes. ${setupAdvice(benchmark)}`
    const scored = await this.#measureInPlace(benchmark, context, reason)
    this.#last = { needsEarlier: true }
    return scored
  }

  #reasonToFallBack(benchmark: Benchmark, { thrown, during }: Failure): string | undefined {
    const { kind } = this.#targets
    if (during === 'loading') {
      this.#fileReason =
        kind === 'page'
          ? `A fresh page could not load the file (${oneLineMessage(thrown)}). It has none of Vitest's API.`
          : `A second process could not load the file (${oneLineMessage(thrown)}). Open ports and files in ${REMEDIES[benchmark.origin].setup}.`
      return this.#fileReason
    }
    // A crash or an endless loop would be the same in place, and take the file's other benchmarks with it.
    const isFinal = thrown instanceof FatalError || isTimeout(thrown)
    return isFinal
      ? undefined
      : `Alone in a fresh ${kind} it failed (${oneLineMessage(thrown)}). ${setupAdvice(benchmark)}`
  }

  async #measureInPlace(benchmark: Benchmark, context: BenchmarkContext, reason: string | undefined): Promise<Scored> {
    if (benchmark.runtime)
      throw new Error(
        `It can run on ${benchmark.runtime.name} only in fresh processes. ${reason ?? 'Its `forks` is 0.'}`,
      )
    if (reason) await this.#dependence.catchUp()
    const scored = await this.#inPlace.score(benchmark, context)
    this.#dependence.note(benchmark, true)
    this.#last = { needsEarlier: false }
    const message = `Measured in the file's own ${this.#targets.kind}, where other benchmarks can change its speed. ${reason} Set ${REMEDIES[benchmark.origin].option('forks: 0')} to accept this.`
    if (reason) scored.measured.warnings.push({ code: 'shared-process', message })
    return scored
  }
}
