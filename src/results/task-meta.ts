import type { Display } from './display.ts'
import type { Change, Environment, Gain, Identity, Measured, Profile, Warning } from './model.ts'

/** Both sides of a comparison with a git ref have been measured. The verdict waits until it is known how many were. */
export interface Paired {
  /** The log of the new time over the old, for each pair of processes. */
  logRatios: number[]
  /** The number of comparisons that was assumed in deciding when to stop. */
  compared: number
  oldMedian: number
  newMedian: number
  oldWarnings: Warning[]
  /** The system offered no way to hold the two sides to one core. */
  unpinned: boolean
  caveats: string[]
  gains?: Gain[] | undefined
}

/** The ref's side has been counted. */
interface CountedSide extends Pick<Paired, 'caveats' | 'gains'> {
  oldInstructions: number
  oldSpread: number
}

interface Unpaired {
  /** Why the ref's side could not run. */
  unpaired: string
  /** The ref does not have this benchmark, so nothing has been missed. */
  isNew: boolean
}

/** `sha` is the commit of the ref. */
export type Pairing = (Paired | CountedSide | Unpaired) & { sha: string }

/** One benchmark as it travels from a worker to the reporters. Plain data, so it survives Vitest's blob files. */
export interface TaskEntry {
  identity: Omit<Identity, 'project' | 'file'>
  durationMs?: number
  environment?: Environment
  measured?: Measured
  display?: Display
  profile?: Profile
  pairing?: Pairing
  change?: Change
}

export interface BenchmarkMeta {
  entries: TaskEntry[]
  /** The declaration's place in its file. */
  index?: number
  /** The sampling strategy as a table, or what it threw; only for the `sample-size` command. */
  curve?: { estimate: number; outer: number; inner: number }[] | string
  /** From Vitest's own `bench`, where a test may fail by an assertion although its scores stand. */
  provided?: boolean
}

export const META_KEY = 'benchmarkRunner'

export const metaOf = (meta: object): BenchmarkMeta | undefined =>
  (meta as Record<string, BenchmarkMeta | undefined>)[META_KEY]

/** The type of the artifact by which a worker says what a long wait is for. */
export const PROGRESS = 'vitest-benchmark-runner:progress'
