// The parent's interface to one process that runs one benchmark. The parent makes every decision that processes share.
import type { Conditions } from './machine/meter.ts'
import type { Diagnostics } from './observations.ts'
import type { Estimate } from './sampling/sample-size.ts'

/** What one process is to do for a benchmark. */
export interface Assignment {
  /** Hides the body's output and skips most diagnostics, which one process per benchmark is enough for. */
  timesOnly?: boolean | undefined
  memory?: boolean | undefined
  /** Requests the body's return values. It is the side's root folder, which is stripped from paths in them. */
  answerRoot?: string | undefined
  /** Skips `check`, which is written for the working tree's code: another commit need not pass it. */
  skipsCheck?: boolean
  /** The test environment's packages. Work that they leave pending is not blamed on the body. */
  environment?: string[] | undefined
  /** The process measures nothing else, so it may run diagnostics that slow it down for good. */
  disposable?: boolean | undefined
}

export interface SetupInfo {
  /** The smallest batch that gives a valid time per call. Above 1 only with `concurrency`. */
  minBatch: number
  hasInput: boolean
  /** What a reading of the clock costs, plus its step, in nanoseconds. */
  resolution: number
  /** Whether the JS engine reports JIT compilation and heap growth. */
  seesEngine: boolean
  bodyName: string
}

/** A part of the warm-up. It ends once the body has been called `untilCalls` times in all, or after `maxMs`. */
export interface Stage {
  untilCalls: number
  maxMs: number
  /** Tests whether the inputs share state before the stage starts. */
  checksInputs?: boolean
}

/** The state of the warm-up after a stage. Times exclude any time that the process was denied a core. */
export interface WarmUpState extends Estimate {
  /** `calls` and `ms` are totals over all stages so far. */
  calls: number
  ms: number
  isCompiling: boolean
  /** The heap has touched new pages, which makes allocating many times slower. */
  isFilling: boolean
  sharesInputs: boolean
}

/** What a process runs while all others wait: `count` batches of `calls` calls. */
export interface Turn {
  calls: number
  count: number
  /** Treats a batch in which the heap grows to a new peak as warm-up, and repeats it. */
  waitsForHeap?: boolean
}

export interface Batch extends Conditions {
  calls: number
  /** The total for all of its calls. */
  ns: number
}

/** After a failure, only `close` may be called. */
export interface Executor {
  readonly pid?: number | undefined
  load(): Promise<void>
  /** Runs the setup. */
  open(assignment: Assignment): Promise<SetupInfo>
  warmUp(stage: Stage): Promise<WarmUpState>
  sample(turn: Turn): Promise<Batch[]>
  /** Runs the diagnostics that follow sampling. The process may be unfit for timing afterwards. */
  inspect(): Promise<Diagnostics>
  /** Runs the teardown, and ends the process. */
  close(): Promise<void>
}
