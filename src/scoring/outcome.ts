import type { Target } from '../forks/protocol.ts'
import type { Display } from '../reporters/display.ts'
import type {
  BenchmarkHistory,
  Change,
  Environment,
  Explanation,
  Identity,
  Measured,
  MemoryChange,
  Profile,
  Warning,
} from '../results/model.ts'
import type { Benchmark } from '../timing/benchmark.ts'
import type { Answer } from '../timing/inspect/answer.ts'

/** What a call cost in the two processes of one pair, in nanoseconds. */
export interface PairCosts {
  base: number
  head: number
}

/** The timings of base and head. The verdict waits until the number of compared benchmarks is known. */
export interface TimedPairing {
  costs: PairCosts[]
  /** The same functions ran on the same data on both sides. */
  sameCode: boolean
  /** The number of comparisons that was assumed in deciding when to stop. */
  compared: number
  oldWarnings: Warning[]
  quantiles?: Change['quantiles']
  /** The OS offered no way to pin the two sides to one core. */
  unpinned: boolean
  /** Other work on the machine disturbed most of the samples. */
  disturbed?: boolean
  caveats: string[]
  differences: string[]
  explanation?: Explanation | undefined
  memory?: MemoryChange | undefined
  /** Why there is no verdict on memory. The verdict on time still holds. */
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
  /** The base commit is known to lack this benchmark, so no comparison was missed. */
  isNew: boolean
  /** The failure is in the head, so `--allow-uncompared` does not excuse it. */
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
  /** Nanoseconds of individually timed calls. Only for Vitest's own API, if a sample has more than one call. */
  singleCalls?: number[] | undefined
  /** A script has declared it, and its name does not match `-t`. */
  filtered?: boolean
  /** Set only if a test can have several outcomes. Otherwise the test's own error reports the failure. */
  error?: { message: string; stack: string | undefined }
  /** Its worker ended before it did. Set in the main process. */
  isLost?: boolean
  display?: Display
  /** The benchmark's own regression threshold, in percent. */
  threshold?: number | undefined
  /** Notes that are printed once for the whole run. */
  notes?: string[] | undefined
  comparisonNotes?: string[]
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
export interface BenchmarkContext {
  /** The members of its group that are to run, itself included. */
  members: readonly Benchmark[]
  /** All benchmarks of its file that are to run, where those are known. */
  inFile?: (() => readonly Benchmark[]) | undefined
  signal?: AbortSignal | undefined
  /** Reports the current activity and, if known, the share of the benchmark that is done. */
  progress?(text: string, share?: number): void
}

/** Measures one benchmark of a file. It rejects where that fails. */
export type Measure = (benchmark: Benchmark, context: BenchmarkContext) => Promise<Scored>

/** The benchmark is not to be measured in this run, and counts as skipped. */
export class LeftOut extends Error {
  readonly facts: Pick<Outcome, 'unchanged' | 'pairing'>

  constructor(facts: LeftOut['facts']) {
    super('The benchmark was left out.')
    this.facts = facts
  }
}

/** The benchmark failed with `cause`, but still has a history or a verdict to report. */
export class Failed extends Error {
  readonly facts: Pick<Outcome, 'history' | 'change'>

  constructor(cause: unknown, facts: Failed['facts']) {
    super('The benchmark has failed.', { cause })
    this.facts = facts
  }
}

/** How fresh processes load one benchmark file. */
export interface Targets {
  /** The word for a fork in messages. */
  kind: 'process' | 'page'
  /** Why the whole file must be measured in place, with the remedy. `benchmark` is any benchmark in the file. */
  reasonToFallBack(benchmark: Benchmark): Promise<string | undefined>
  /** How many processes of these benchmarks can be alive at once. */
  processLimit(some: readonly Benchmark[]): Promise<number>
  /** The forks load a different commit or build from this process. */
  hasOtherCode?: boolean
  current(benchmark: Benchmark): Target
}
