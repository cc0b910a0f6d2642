// How many fresh processes measure each benchmark, and in what order.
import { availableParallelism } from 'node:os'
import { type Benchmark, hasDefaultSize, hasExactCalls } from '../engine/benchmark.ts'
import { DEFAULT_TIMEOUT_MS } from '../engine/limits/time-limit.ts'
import { calmOf, type Observations } from '../engine/observations.ts'
import type { Assignment, Failure } from '../engine/session.ts'
import type { BenchmarkProcess, ProcessOptions } from '../process/fresh-process.ts'
import { closeCalls } from '../results/rank.ts'
import { groupBy } from '../results/sections.ts'
import type { Scored, Turn } from './outcome.ts'
import { Patience } from './patience.ts'
import { freshScoreOf, replacesDisturbed } from './score.ts'

/** How many processes share a benchmark's samples by default. Two would give an interval four times as wide. */
const PROCESSES = 3
/** While members of a group are too close to call, their processes are doubled, this many times at most. */
const DOUBLINGS = 2
/** A process that takes less than this has ended promptly. */
const PROMPT_MS = 1000

/** Once processes have ended promptly, the next is unlikely to hang, and a plain limit on its life will do. */
export const lifetimeAfter = (count: number, spentMs: number): number | undefined =>
  count > 0 && spentMs / count < PROMPT_MS ? 2 * DEFAULT_TIMEOUT_MS : undefined

/** The processes of one benchmark: those that have run, and how many it still needs. */
export class Series {
  readonly benchmark: Benchmark
  readonly processes: Observations[] = []
  failure: (Failure & { loading: boolean }) | undefined
  /** In its processes, from setup to teardown. */
  spentMs = 0
  /** The same with their starting and loading. */
  durationMs = 0
  /** How many processes a close call has raised it to. */
  #raisedTo = 0

  constructor(benchmark: Benchmark) {
    this.benchmark = benchmark
  }

  /** How many processes share the samples. With a number of forks, each takes them all. */
  get #sharing(): number {
    const { forks, sampleSize } = this.benchmark
    if (forks !== 'auto' || hasExactCalls(this.benchmark)) return 1
    const size = typeof sampleSize === 'function' ? this.processes[0]?.sampleSize : sampleSize
    return Math.min(PROCESSES, size?.outer ?? PROCESSES)
  }

  /** What to ask of the next process. The first one sizes the samples, so that all are alike. */
  get next(): Assignment {
    const { sampleSize: size, settledAfter } = this.processes[0] ?? {}
    return { index: this.processes.length, processes: this.#sharing, size, settledAfter }
  }

  get lifetimeMs(): number | undefined {
    return lifetimeAfter(this.processes.length, this.spentMs)
  }

  /** Another process would take a default sample beyond the benchmark's time limit. */
  get #isOutOfTime(): boolean {
    const { benchmark, spentMs, processes } = this
    return (
      benchmark.forks === 'auto' &&
      hasDefaultSize(benchmark) &&
      spentMs + spentMs / processes.length > benchmark.timeout
    )
  }

  /** How many of the planned processes are still to run. */
  get wanted(): number {
    const { forks } = this.benchmark
    if (this.failure || this.#isOutOfTime) return 0
    return Math.max(0, (forks === 'auto' ? Math.max(this.#sharing, this.#raisedTo) : forks) - this.processes.length)
  }

  /** Asks for more processes, unless the user has set the numbers or a process takes long. */
  raiseTo(count: number): void {
    if (hasDefaultSize(this.benchmark) && this.lifetimeMs) this.#raisedTo = count
  }

  /** Whether a further process should make up for a disturbed one. */
  get lacksCalm(): boolean {
    if (this.failure || this.#isOutOfTime) return false
    return replacesDisturbed(this.benchmark, this.processes) && calmOf(this.processes).length < this.#sharing
  }

  /** Throws where a process has failed. */
  score(): Scored {
    if (this.failure) throw this.failure.thrown
    return freshScoreOf(this.benchmark, this.processes, this.durationMs)
  }
}

export interface ScheduleSettings {
  /** What every process is asked for. */
  assignment: Assignment
  start(benchmark: Benchmark, options: ProcessOptions): BenchmarkProcess
  /** Whether several processes can load the file at once. */
  loadsQuietly: boolean
  /** Milliseconds. */
  now(): number
}

/** Each process that waits for its turn holds the file's data in memory. */
const MOST_LOADING = 4

/** One process for each series that wants it, round after round. The order alternates, so that steady drift cancels. */
function turnsOf(all: Series[]): Series[] {
  const rounds = Math.max(...all.map(({ wanted }) => wanted))
  return Array.from({ length: rounds }, (_, round) =>
    (round % 2 === 0 ? all : all.toReversed()).filter(({ wanted }) => wanted > round),
  ).flat()
}

/** Measures each benchmark alone in fresh processes, of which one runs at a time. The members of a group take turns. */
export class Schedule {
  readonly #settings: ScheduleSettings
  readonly #patience = new Patience()
  /** The benchmarks that have been started, and not yet been asked for. */
  readonly #started = new Map<Benchmark, Series>()
  /** The first process loads alone, and the others reuse what it has found out. */
  #loadingAtOnce = 1

  constructor(settings: ScheduleSettings) {
    this.#settings = settings
  }

  /** `later` are the groups that may run first, while the machine is too disturbed for this one. */
  async observe(benchmark: Benchmark, { members, signal }: Turn, later: Benchmark[][] = []): Promise<Series> {
    const group = await this.#runPlanned(members.slice(members.indexOf(benchmark)), signal)
    const own = group[0] as Series
    const waiting = later.filter(([first]) => !this.#started.has(first as Benchmark))
    while (own.lacksCalm) {
      const canRetry = this.#patience.allows(own.durationMs / own.processes.length)
      if (canRetry && (this.#patience.wasCalm || waiting.length === 0)) await this.#run([own], signal, true)
      else if (waiting.length > 0) await this.#runAhead(waiting.shift() as Benchmark[], signal)
      else break
    }
    // The first member's result goes out before the others are asked for, so this is the last chance to add to it.
    if (benchmark === members[0]) await this.#settleCloseCalls(group, signal)
    this.#started.delete(benchmark)
    return own
  }

  async #settleCloseCalls(group: Series[], signal: AbortSignal | undefined): Promise<void> {
    for (let doubling = 1; doubling <= DOUBLINGS && group.length > 1 && this.#patience.wasCalm; doubling++) {
      const scores = group.flatMap((series) => (series.failure ? [] : { ...series.score().measured, series }))
      const ranked = groupBy(scores, ({ series }) => series.benchmark.runtime?.name ?? '')
      const close = [...ranked.values()].flatMap(closeCalls)
      if (close.length === 0) return
      for (const { series } of close) series.raiseTo(PROCESSES * 2 ** doubling)
      await this.#runPlanned(
        close.map(({ series }) => series.benchmark),
        signal,
      )
    }
  }

  async #runPlanned(members: readonly Benchmark[], signal: AbortSignal | undefined): Promise<Series[]> {
    const all = members.map((member) => this.#started.get(member) ?? new Series(member))
    for (const series of all) this.#started.set(series.benchmark, series)
    for (const turns = turnsOf(all); turns.length > 0; )
      await this.#run(
        turns.splice(0, this.#loadingAtOnce).filter(({ wanted }) => wanted > 0),
        signal,
      )
    return all
  }

  /** Runs a later group early. A failure is forgotten, since an earlier group's hooks may still hold a port or a file. */
  async #runAhead(members: Benchmark[], signal: AbortSignal | undefined): Promise<void> {
    for (const { failure, benchmark } of await this.#runPlanned(members, signal))
      if (failure) this.#started.delete(benchmark)
  }

  /** Loading is much of a process's time, so these load together. None loads while another measures. */
  async #run(turns: Series[], signal: AbortSignal | undefined, retry = false): Promise<void> {
    const { start, now, loadsQuietly } = this.#settings
    signal?.throwIfAborted()
    const began = now()
    // A process also lives through the others' turns, so its lifetime is limited only where all are known to be quick.
    const lifetimeMs = turns.every((series) => series.lifetimeMs) ? turns[0]?.lifetimeMs : undefined
    const children = turns.map(({ benchmark }) =>
      start(benchmark, { echo: true, lifetimeMs, reusesBytecode: benchmark.warmUpDuration !== 0 }),
    )
    await Promise.allSettled(children.map((child) => child.load()))
    const loadingMs = (now() - began) / turns.length
    for (const [index, series] of turns.entries()) {
      const child = children[index] as BenchmarkProcess
      await (retry || series.wanted > 0 ? this.#measure(series, child, loadingMs, retry) : child.end())
    }
    if (loadsQuietly) this.#loadingAtOnce = Math.min(availableParallelism(), MOST_LOADING)
  }

  async #measure(series: Series, child: BenchmarkProcess, loadingMs: number, retry: boolean): Promise<void> {
    const { now, assignment } = this.#settings
    const began = now()
    let loading = true
    try {
      const process = await child.use(() => {
        loading = false
        return child.calls.observe({ ...assignment, ...series.next, ...this.#patience.next(series.benchmark) })
      })
      const ms = now() - began
      series.processes.push(process)
      series.spentMs += ms
      series.durationMs += loadingMs + ms
      this.#patience.book(series.benchmark, process, loadingMs + ms, retry)
    } catch (thrown) {
      series.failure = { thrown, loading }
    }
  }
}
