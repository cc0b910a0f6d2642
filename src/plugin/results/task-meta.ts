// How results travel from a worker to the main process: as plain data in a test's `meta`.
import type { Outcome } from '../../run/outcome.ts'

export interface BenchmarkMeta {
  outcomes: Outcome[]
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
