// How results travel from a worker to the main process: as plain data in a test's `meta`.
import type { Identity, RunError } from '../../results/model.ts'
import type { Outcome } from '../../scoring/outcome.ts'

export interface BenchmarkMeta {
  outcomes: Outcome[]
  /** The benchmark's index among its file's declarations. */
  index?: number
  /** The sampling strategy as a table, or what it threw; only for the `sample-size` command. */
  curve?: { estimate: number; outer: number; inner: number }[] | string
  /** True for Vitest 5's fixture and for a script. Their scores stay valid even if the test fails. */
  provided?: boolean
  /** The error that stopped a script while it was being listed. It may have more benchmarks than were found. */
  listingError?: Pick<RunError, 'message' | 'noBenchmarks'>
}

export const META_KEY = 'benchmarkRunner'

export const metaOf = (meta: object): BenchmarkMeta | undefined =>
  (meta as Record<string, BenchmarkMeta | undefined>)[META_KEY]

/** A benchmark that only the base has. `file` is relative to the repository. */
export type Missing = Pick<Identity, 'file' | 'group' | 'name'>

/** Stands for the benchmarks of a file that cannot be listed. */
export const WHOLE_FILE = { group: null, name: '(the whole file)' }

/** Stored in a file's `meta` in a comparison or a history, so that a shard's blob includes it. */
export interface FileMeta {
  commits: string[]
  missing: Missing[]
  /** What was missing from the head when it loaded the file. */
  lacking: string | undefined
  /** A side asked for a path that it does not have, and the report names that. */
  namesMissingPath: boolean | undefined
}

export const FILE_META_KEY = 'benchmarkRunnerFile'

export const fileMetaOf = (meta: object): FileMeta | undefined =>
  (meta as Record<string, FileMeta | undefined>)[FILE_META_KEY]

/** The type of the artifact that carries a worker's call to the CLI. */
export const QUESTION = 'vitest-benchmark-runner:question'

/** The type of the artifact that carries a worker's progress message. */
export const PROGRESS = 'vitest-benchmark-runner:progress'
