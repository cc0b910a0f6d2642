import type { Benchmark } from '../engine/benchmark.ts'
import type { Answer } from '../engine/inspect/answer.ts'
import type { Target } from '../process/fresh-process.ts'
import type { Display } from '../reporters/display.ts'
import type { BenchmarkHistory } from '../results/history.ts'
import type { Change, Environment, Explanation, Identity, Measured, MemoryChange, Warning } from '../results/model.ts'
import type { Profile } from '../results/profile.ts'

/** What a call cost in the two processes of one pair, in nanoseconds. */
export interface PairCosts {
  base: number
  head: number
}

/** Both sides of a comparison with a git ref have been measured. The verdict waits until it is known how many were. */
export interface TimedPairing {
  costs: PairCosts[]
  /** The same functions ran on the same data on both sides. */
  sameCode: boolean
  /** The number of comparisons that was assumed in deciding when to stop. */
  compared: number
  oldWarnings: Warning[]
  quantiles?: Change['quantiles']
  /** The system offered no way to hold the two sides to one core. */
  unpinned: boolean
  /** Other work on the machine disturbed most of the samples. */
  disturbed?: boolean
  caveats: string[]
  differences: string[]
  explanation?: Explanation | undefined
  memory?: MemoryChange | undefined
  /** Why the memory has no verdict. That of the time stands. */
  memoryFailure?: Unpaired
}

/** The base's instructions have been counted, so no pairs were timed. */
export interface CountedSide
  extends Pick<TimedPairing, 'sameCode' | 'caveats' | 'differences' | 'explanation' | 'memory' | 'memoryFailure'> {
  baseInstructions: number
  baseSpread: number
}

export interface Unpaired {
  /** Why a side could not run. */
  unpaired: string
  /** There is evidence that the commit has no such benchmark, so nothing has been missed. */
  isNew: boolean
  /** The fault is the head's, so `--allow-uncompared` does not excuse it. */
  ofHead?: boolean
}

export type Pairing = TimedPairing | CountedSide | Unpaired

/** One benchmark as it travels from a worker to the reporters. Plain data, so it survives Vitest's blob files. */
export interface Outcome {
  identity: Omit<Identity, 'project' | 'file'>
  durationMs?: number
  line?: number | undefined
  environment?: Environment
  measured?: Measured
  /** For Vitest's own API, where a sample holds more than one call. */
  singleCalls?: number[] | undefined
  /** Only where a test has several outcomes, one for each runtime. Otherwise the test's own error says it. */
  error?: { message: string; stack: string | undefined }
  display?: Display
  /** The benchmark's own, in percent. */
  threshold?: number | undefined
  /** What to say once for the whole run. */
  notes?: string[] | undefined
  profile?: Profile
  pairing?: Pairing
  history?: BenchmarkHistory
  /** Under `--changed`, a brief timing has taken the place of its score. */
  unchanged?: boolean
  change?: Change
}

/** The outcome of a benchmark that has not failed. `answer` is for `sameResult`, and never leaves the worker. */
export type Scored = Outcome & { measured: Measured; durationMs: number; answer?: Answer | undefined }

/** What is known besides the benchmark itself: its neighbours, and how to cancel and to report progress. */
export interface Surroundings {
  /** The members of its group that are to run, itself included. */
  members: readonly Benchmark[]
  /** All benchmarks of its file that are to run, where those are known. */
  inFile?: (() => readonly Benchmark[]) | undefined
  signal?: AbortSignal | undefined
  /** Says what a long wait is for, and where that is known, what share of the benchmark is done. */
  progress?(text: string, share?: number): void
}

/** The benchmark is not to be measured in this run, and counts as skipped. */
export class LeftOut extends Error {
  readonly facts: Pick<Outcome, 'unchanged' | 'pairing'>

  constructor(facts: LeftOut['facts']) {
    super('The benchmark was left out.')
    this.facts = facts
  }
}

/** The benchmark fails, for the reason that is the `cause`. Its past or its verdict is known all the same. */
export class Failed extends Error {
  readonly facts: Pick<Outcome, 'history' | 'change'>

  constructor(cause: unknown, facts: Failed['facts']) {
    super('The benchmark has failed.', { cause })
    this.facts = facts
  }
}

/** How fresh processes load one benchmark file. */
export interface Targets {
  /** Why the whole file must be measured in place, and what to do about it. `benchmark` is any of its own. */
  reasonToFallBack(benchmark: Benchmark): Promise<string | undefined>
  /** How many processes of these benchmarks can be alive at once. */
  processLimit(some: readonly Benchmark[]): Promise<number>
  /** They load another commit or build than this process has. */
  hasOtherCode?: boolean
  current(benchmark: Benchmark): Target
}
