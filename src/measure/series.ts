import type { Benchmark } from '../engine/benchmark.ts'
import type { Assignment, Batch, Executor, Opened, Stage } from '../engine/executor.ts'
import { isTimeout } from '../engine/limits/time-limit.ts'
import type { Findings } from '../engine/observations.ts'
import type { Estimate, SampleSize } from '../engine/sampling/sample-size.ts'
import type { CalmRatio } from './calm-ratio.ts'

/** Decided once, by the first processes, and the same for all. */
export interface Plan {
  /** The warm-up after its first stage. */
  stages: Stage[]
  /** Absent where the user has set all numbers, and there is no warm-up. */
  estimate: Estimate | undefined
  opened: Opened
  /** Of the whole sample. */
  size: SampleSize
  /** A sample is made of batches of this many calls. */
  batchCalls: number
  /** The user has set the size, so just those calls are made, and all count. */
  isExact: boolean
}

/** What one process has done. */
export interface Run {
  /** In time order. The first of a turn may have found the caches full of another process's data. */
  batches: (Batch & { leadsIn?: boolean })[]
  /** How many batches it was to take, those that lead in apart. Any beyond them were taken in waiting for calm. */
  planned: number
  findings: Findings
  /** It did its work on one thread, and could not be held to the core of the processes that it took turns with. */
  unpinned: boolean
}

export interface Failure {
  /** Any value, `undefined` included. */
  thrown: unknown
  during: 'loading' | 'warming up' | 'sampling'
}

/** The processes of one benchmark, or of one side of it. Those of one number, in the series of a round, are a lane. */
export interface Series {
  benchmark: Benchmark
  start(lane: number): Executor
  assignmentFor(lane: number): Assignment
  calm: CalmRatio
  runs: Run[]
  /** The highest reading of the probe that counts as calm, as it was last judged. */
  calmUpTo?: number | undefined
  /** Nanoseconds for a call, from the time that the first process has made one. */
  firstWall?: number | undefined
  plan?: Plan | undefined
  failure?: Failure | undefined
  /** Its share of its rounds. */
  durationMs: number
}

/** How many processes and calls are wanted: for a score, or for a comparison. */
export interface Rule {
  /** It may fall once the cost of a call is known. */
  processes(series: Series): number
  /** How many samples the process of a lane takes. */
  samples(series: Series, plan: Plan, lane: number): number
  /** How long one process runs before the next does. */
  turnNs: number
  /** The series are the sides of one benchmark. They share a plan, a lane is never split, and they fail together. */
  inStep?: boolean
  waitsForCalm?: boolean
}

/** Where a round takes place. */
export interface Venue {
  /** How many processes may be alive at once. Both sides of a pair always are. */
  mostProcesses: number
  /** How many may load or warm up at once. */
  busy: number
  /** Holds processes to one core, and gives whether it could. */
  shareCore?(executors: Executor[], round: number): Promise<boolean>
  /** Milliseconds. */
  now(): number
  signal?: AbortSignal | undefined
}

/** Whether a series may have failed for what another process held, such as a port or a lock. */
export const mayHaveClashed = ({ failure }: Series): boolean =>
  !!failure && failure.during !== 'sampling' && !isTimeout(failure.thrown)
