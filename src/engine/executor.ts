// What the parent can ask of one process that runs one benchmark. The process decides nothing that another must agree with.
import type { Conditions } from './machine/meter.ts'
import type { Findings } from './observations.ts'
import type { Estimate } from './sampling/sample-size.ts'

/** What one process is to do for a benchmark. */
export interface Assignment {
  /** One process of a benchmark shows what the body prints, and looks at more than its times. */
  timesOnly?: boolean | undefined
  /** Not even the setup and the teardown may print. */
  isSilent?: boolean
  memory?: boolean | undefined
  /** Asks for the body's answers, and names the root of the side, which paths in them are read without. */
  answersIn?: string | undefined
  /** The benchmark's `check` holds for the working tree's code, and another commit need not pass it. */
  skipsCheck?: boolean
  /** The packages of the test environment. What they leave for later is not the body's doing. */
  environment?: string[] | undefined
  /** The process measures nothing else, so it can be examined in ways that spoil it. */
  disposable?: boolean | undefined
}

export interface Opened {
  /** The fewest calls that show what one costs. */
  leastBatch: number
  hasInput: boolean
  /** What a reading of the clock costs, plus its step, in nanoseconds. */
  resolution: number
  /** The engine says when it compiles and when its heap grows. */
  seesEngine: boolean
  bodyName: string
}

/** A part of the warm-up. It ends once the body has been called `untilCalls` times in all, or after `mostMs`. */
export interface Stage {
  untilCalls: number
  mostMs: number
  /** First finds out whether the inputs share state. */
  checksInputs?: boolean
}

/** How a body stands after a stage. Its times leave out those in which the process did not have a core. */
export interface Level extends Estimate {
  /** Of all stages so far. */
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
  /** A batch in which the heap reaches a new size is still warm-up, and is run again. */
  waitsForHeap?: boolean
}

export interface Batch extends Conditions {
  calls: number
  /** Of all its calls together. */
  ns: number
}

/** After a failure, only `close` may be called. */
export interface Executor {
  readonly pid?: number | undefined
  load(): Promise<void>
  /** Runs the setup. */
  open(assignment: Assignment): Promise<Opened>
  warmUp(stage: Stage): Promise<Level>
  sample(turn: Turn): Promise<Batch[]>
  /** All that follows the samples. It may spoil the process for more. */
  inspect(): Promise<Findings>
  /** Runs the teardown, and ends the process. */
  close(): Promise<void>
}
