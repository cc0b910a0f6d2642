// How results travel from a worker to the main process: as plain data in a test's `meta`.
import type { Identity } from '../../results/model.ts'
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

/** A benchmark that only the base has. `file` is relative to the repository. */
export type Missing = Pick<Identity, 'file' | 'group' | 'name'>

/** Stands for the benchmarks of a file that cannot be listed. */
export const WHOLE_FILE = { group: null, name: '(the whole file)' }

/** What the file of a comparison or a history carries, so that a shard's blob has it too. */
export interface FileMeta {
  commits: string[]
  missing: Missing[]
  /** What the head has lacked in loading it. */
  lacking: string | undefined
}

export const FILE_META_KEY = 'benchmarkRunnerFile'

export const fileMetaOf = (meta: object): FileMeta | undefined =>
  (meta as Record<string, FileMeta | undefined>)[FILE_META_KEY]

/** The type of the artifact by which a worker asks something of the command. */
export const QUESTION = 'vitest-benchmark-runner:question'

/** The type of the artifact by which a worker says what a long wait is for. */
export const PROGRESS = 'vitest-benchmark-runner:progress'
