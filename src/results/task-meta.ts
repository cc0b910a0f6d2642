import type { Display } from './display.ts'
import type { Change, Environment, Identity, Measured, Profile } from './model.ts'

export interface PairedRatios {
  /** The log of the new time over the old, for each pair of processes. */
  logRatios: number[]
  /** Which look at the data ended the comparison. */
  look: 'early' | 'planned' | 'extended'
}

/** What a comparison with a git ref measured. The verdict waits until the number of comparisons is known. */
export type Pairing = (PairedRatios & { sharedCore: boolean }) | Unpaired

interface Unpaired {
  /** Why the ref's side could not run. */
  unpaired: string
  /** A file that the benchmark imports and git ignores, such as build output. */
  ignored?: string | undefined
}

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
