// The shapes here are the results file, format 1. Times are nanoseconds per call unless a name says otherwise.

import type { ErrorInfo } from '../errors/error-info.ts'
import type { CallNode, Cause, Profile, SourcePlace } from './profile.ts'

export type { ErrorInfo }

/** Raised when the way of measuring changes enough to move scores. */
export const METHOD = 5

export interface Environment {
  /** Node's version without the `v`; empty in a browser. */
  node: string
  /** Deno or Bun, with its version, where one of them did the measuring. */
  runtime?: string | undefined
  cpu: string
  host?: string
  platform?: string
  cores?: number
  /** The user agent, where a browser did the measuring. */
  browser?: string
  method?: number
  /** Where instructions were counted: the processor's extensions that V8 chooses its code by. */
  features?: string | undefined
  /** `NODE_ENV`, as the benchmark saw it. */
  mode?: string | undefined
  /** The Node and V8 flags that the user gave. */
  flags?: string[] | undefined
}

/** A benchmark file, in one of Vitest's projects. */
export interface ProjectFile {
  project: string
  /** Relative to Vitest's root, with forward slashes. */
  file: string
}

export interface Identity extends ProjectFile {
  group: string | null
  name: string
  /** Where the `runtime` option chose what measured it: that runtime, such as `Bun 1`. */
  runtime?: string | undefined
  /** The group's place among its file's groups. Names may repeat; this does not. */
  groupIndex?: number
  /** The case that `group.each` passed, as short text. */
  case?: string
  /** The group's name was made from its case. */
  titledByCase?: boolean
  /** Where all cases of a `group.each` are sizes: its name as written, and the `groupIndex` of its first case. */
  series?: { name: string; first: number }
  async?: boolean
  groupAsync?: boolean
  /** Declared by a `@benchmark` comment. */
  tagged?: boolean
  interleaved?: boolean
}

export interface Summary {
  mean: number
  stdDev: number
  median: number
  iqr: number
  min: number
  max: number
}

export interface Warning {
  code: string
  message: string
}

export interface Memory {
  /** Allocated on the JavaScript heap and in array buffers. */
  bytesPerCall: number
  /** What one returned value keeps alive. Older files lack this and the next. */
  resultBytes?: number
  /** What each call leaves behind that a full collection does not free. */
  leakedBytes?: number
  /** How many calls the three figures below cover. */
  calls: number
  collections: number
  /** The share of the time that was spent in collection pauses, 0…1. */
  gcShare: number
  longestPause: number
}

export interface Measured {
  stats: Summary
  sampleSize: { outer: number; inner: number }
  /** In time order. With forks, one process's samples after another's. */
  samples: number[]
  /** A 95% interval for the median; null where there are too few samples for one. */
  interval?: { low: number; high: number; from: 'samples' | 'processes' } | null
  percentiles?: { p75: number; p90: number; p99: number; of: 'calls' | 'batch means' }
  /** Samples beyond 1.5 IQR from the hinges. They stay in every figure. */
  outliers?: { low: number; high: number }
  /** What the empty loop costs. It is not subtracted. */
  floor?: number
  /** The median in cycles of the processor's clock, which does not move with its rate. Absent where the body waits. */
  cycles?: number
  /** The probe's median ratio during the samples, and the highest that counted as calm then. */
  probe?: { ratio: number; calmUpTo: number }
  /** How many samples were left out because the machine was disturbed. */
  discarded?: number
  /** The median of each fresh process that counts. */
  forks?: number[]
  /** As `forks`, in cycles. */
  forkCycles?: number[]
  /** In a group: the mean cost of a call in each process. Those at one index took turns with each other. */
  turnCosts?: number[]
  /** The same in further processes, where it was close to the fastest. They do not count for its score. */
  rematchCosts?: number[]
  /** Per call, where counted: of hot code, less the loop's own, and without garbage collection. */
  instructions?: number
  /** How far the count moves from one batch to the next, as a share of it. */
  instructionSpread?: number
  /** Calls in flight at once. The times are then elapsed time over calls completed. */
  concurrency?: number
  throughput?: { bytesPerSecond?: number; itemsPerSecond?: number }
  memory?: Memory
  warnings: Warning[]
}

export type Verdict = 'slower' | 'faster' | 'same' | 'unsure'

/** With `--profile`, of a benchmark that is slower. */
export interface Explanation {
  /** Where the cost has gone: changed functions first, and then by size. */
  gains?: Gain[]
  /** Those that the base did not have. */
  causes?: Cause[]
  /** For a differential flame graph. */
  calls?: CallNode[]
}

export interface Change extends Explanation {
  /** New over old. */
  ratio: number
  low: number
  high: number
  verdict: Verdict
  /** The head is too slow to measure. `ratio`, `low` and `new` are lower bounds, and `high` means nothing. */
  atLeast?: boolean
  /** How many pairs of processes a comparison with a git ref used. */
  pairs?: number
  /** Both sides ran the same functions on the same data. */
  sameCode?: boolean
  /** In percent, where the benchmark has its own. */
  threshold?: number
  /** What differs between the two measurements besides the code. */
  caveats?: string[]
  /** Against a git ref: the modules, files and packages that differ, of those that the two sides used. */
  differences?: string[]
  /** Both sides' figures. Older files have none. */
  old?: number
  new?: number
  unit?: 'ns' | 'instructions'
  /** The ratio is that of the two sides' cycles, so it leaves out a change of the processor's clock rate. */
  byCycles?: boolean
  oldWarnings?: Warning[]
  /** Evenly spaced quantiles of each side's samples, in nanoseconds. */
  quantiles?: { old: number[]; new: number[] } | undefined
  /** With `--memory`. */
  memory?: MemoryChange | undefined
}

export interface MemoryChange {
  /** `leak` is a leak that the base did not have. `unsure` is a change for the worse that a second round did not show. */
  verdict: 'more' | 'less' | 'same' | 'leak' | 'unsure'
  /** Bytes allocated per call. */
  old: number
  new: number
  oldResultBytes?: number | undefined
  newResultBytes?: number | undefined
  oldLeakedBytes?: number | undefined
  newLeakedBytes?: number | undefined
}

/** The nanoseconds that one function adds to a call on each side. */
export interface Gain {
  name: string
  old: number
  new: number
  /** The line that gained most, with its text; or else where the function is declared. */
  place?: SourcePlace | undefined
  text?: string | undefined
  /** The base has no function with this code. */
  changed?: boolean
}

export interface Rank {
  /** Its cost over that of the fastest in the group, from `turnCosts` where all have those; null where that read 0. */
  ratio: number | null
  verdict: 'fastest' | 'tie' | 'slower'
  /** The time to show beside it: the fastest's, times `ratio`. Older files lack it. */
  time?: number | undefined
}

interface Ran {
  /** The whole benchmark, from setup to teardown. */
  durationMs?: number
  /** The line of its file that declares it. */
  line?: number | undefined
  /** The machine that measured it. */
  environment?: Environment
}

export interface CompletedBenchmark extends Identity, Ran, Measured {
  status: 'completed'
  rank?: Rank
  change?: Change
  profile?: Profile
}

export interface FailedBenchmark extends Identity, Ran {
  status: 'failed'
  error: ErrorInfo
  /** Where it is too slow to measure, and so slower than the base. */
  change?: Change
}

export interface SkippedBenchmark extends Identity {
  status: 'skipped'
  /** Ctrl-C came before its turn. */
  neverRan?: boolean
  /** Its name does not match `-t`. */
  filtered?: boolean
}

export type BenchmarkResult = CompletedBenchmark | FailedBenchmark | SkippedBenchmark

/** Thrown outside any benchmark: in a group's body or hooks, or, with `group` null, in the file. */
export interface RunError extends ErrorInfo, ProjectFile {
  group: string | null
}

export type BenchmarkKey = Pick<Identity, 'project' | 'file' | 'group' | 'name' | 'runtime'>

export interface Revision {
  /** The full hash. */
  commit: string
  subject: string
  /** Of the head: the working tree has changes that are not in the commit. */
  modified?: boolean
}

export interface Comparison {
  /** The git ref or results file. */
  against: string
  /** Where the two sides are commits, or the working tree on one. */
  base?: Revision | undefined
  head?: Revision | undefined
  /** In percent. */
  threshold: number
  /** Where a results file was saved with another `NODE_ENV`, so that its libraries were other builds. */
  modes?: { base: string; head: string } | undefined
  /** In percent. With it, more bytes than that or a new leak is a regression. */
  memoryThreshold?: number | undefined
  /** Completed now, but with nothing to compare with. */
  added: (BenchmarkKey & { reason?: string })[]
  /** A side could not run them. They fail the run. `allowUncompared` excuses those where the fault is not `ofHead`. */
  uncompared?: (BenchmarkKey & { reason: string; ofHead?: boolean })[]
  allowUncompared?: boolean
  /** What `--changed` has found unchanged, and so has given no score: whole files, and all benchmarks. Older files lack the second. */
  unchanged?: ProjectFile[]
  unchangedBenchmarks?: BenchmarkKey[]
  /** In the base or the baseline, but no longer there. */
  missing: BenchmarkKey[]
  notes: string[]
}

export interface GrowthCurve {
  name: string
  points: { size: number; median: number }[]
  /** `1`, `log n`, `n`, `n log n`, `n²`, `n³`, a fitted power such as `n^1.5`, or `unclear`. */
  growth: string
}

/** The benchmarks of one `group.each` over sizes. */
export interface Growth extends ProjectFile {
  name: string
  curves: GrowthCurve[]
  /** `faster` is the slower one at the size `from`, and the faster one at `to`. */
  crossings: { faster: string; slower: string; from: number; to: number }[]
}

export const isCompleted = (result: BenchmarkResult): result is CompletedBenchmark => result.status === 'completed'

export type Compared = (CompletedBenchmark | FailedBenchmark) & { change: Change }

export const isCompared = (result: BenchmarkResult): result is Compared => 'change' in result && !!result.change

/** It has neither a score nor a verdict. */
export const hasFailed = (result: BenchmarkResult): result is FailedBenchmark =>
  result.status === 'failed' && !result.change

/** A report leaves out what the user did not ask for. */
export const isAskedFor = (result: BenchmarkResult): boolean => result.status !== 'skipped' || !result.filtered

/** It tells of the machine, and blames no benchmark. */
export const isOfMachine = ({ code }: Pick<Warning, 'code'>): boolean => code === 'noisy'

export const hasWarning = ({ warnings = [] }: Measured | (Identity & Partial<Measured>), ...codes: string[]): boolean =>
  warnings.some(({ code }) => codes.includes(code))

export const isWorse = (memory: MemoryChange | undefined): boolean =>
  memory?.verdict === 'more' || memory?.verdict === 'leak'

/** Whether a change fails the run. */
export const isRegression = (change: Change | undefined, comparison: Comparison | undefined): boolean =>
  change?.verdict === 'slower' || (comparison?.memoryThreshold !== undefined && isWorse(change?.memory))

export const COUNT_UNRELIABLE = 'count-unreliable'

/** Its count, where that can stand for its cost. */
export const reliableCount = (score: Measured): number | undefined =>
  hasWarning(score, COUNT_UNRELIABLE) ? undefined : score.instructions
