import type { Benchmark } from '../../timing/benchmark.ts'
import type { Assignment, Batch, Executor, SetupInfo, Stage } from '../../timing/executor.ts'
import { isTimeout } from '../../timing/limits/time-limit.ts'
import type { Diagnostics } from '../../timing/observations.ts'
import type { Estimate, SampleSize } from '../../timing/sampling/sample-size.ts'
import type { ProbeBaseline } from './probe-baseline.ts'

/** Decided once, by the first processes, and the same for all. */
export interface Plan {
  /** The warm-up after its first stage. */
  stages: Stage[]
  /** Absent where the user has set all numbers, and there is no warm-up. */
  estimate: Estimate | undefined
  setupInfo: SetupInfo
  /** For all processes together, where they split the samples. */
  size: SampleSize
  /** A sample is made of batches of this many calls. */
  batchCalls: number
  /** The user has set the sample size, so exactly those calls are made, and none is discarded. */
  isExact: boolean
}

/** What one process has done. */
export interface ForkRun {
  /** In time order. A lead-in is a turn's first batch, which may find the caches full of another process's data. */
  batches: (Batch & { isLeadIn?: boolean })[]
  /** The planned number of batches, without lead-ins. Any further ones were taken to replace disturbed ones. */
  planned: number
  diagnostics: Diagnostics
  /** It was single-threaded, but could not be pinned to the same core as the processes it was interleaved with. */
  unpinned: boolean
}

export interface Failure {
  /** Any value, `undefined` included. */
  thrown: unknown
  during: 'loading' | 'warming up' | 'sampling'
}

/** The forks of one benchmark, or of one side of it. Forks with the same index are compared across series. */
export interface Series {
  benchmark: Benchmark
  /** The sides of a pair get the same `pair`. */
  start(forkIndex: number, pair?: object): Executor
  assignmentFor(forkIndex: number): Assignment
  probeBaseline: ProbeBaseline
  runs: ForkRun[]
  /** The highest probe ratio that counts as undisturbed, as last estimated. */
  probeLimit?: number | undefined
  /** Wall nanoseconds per call, set once the first process has made its first calls. */
  firstWall?: number | undefined
  plan?: Plan | undefined
  failure?: Failure | undefined
  /** Its share of the elapsed time of the rounds that it was in. */
  durationMs: number
}

/** How many processes and calls are wanted: for a score, or for a comparison. */
export interface SamplingRule {
  /** It may fall once the cost of a call is known. */
  processes(series: Series): number
  /** How many samples the fork with this index takes. */
  samples(series: Series, plan: Plan, forkIndex: number): number
  /** How long one process runs before the next does. */
  turnNs: number
  /** The series are the sides of one benchmark. They share a plan, a pair shares a round, and they fail together. */
  isPaired?: boolean
  resamplesDisturbed?: boolean
}

/** The machine's resources that a round may use. */
export interface Resources {
  /** How many processes may be alive at once. Both sides of a pair always are. */
  maxProcesses: number
  /** How many may load or warm up at once. */
  concurrency: number
  /** Pins the processes to one core, and returns whether it could. */
  pinToCore?(executors: Executor[], round: number): Promise<boolean>
  /** Milliseconds. */
  now(): number
  signal?: AbortSignal | undefined
}

/** Whether a series may have failed because another process held a resource, such as a port or a lock. */
export const mayHaveClashed = ({ failure }: Series): boolean =>
  !!failure && failure.during !== 'sampling' && !isTimeout(failure.thrown)
