// The `history` field of the results file. Commits are full hashes, and lists are oldest first.
import type { Change, Identity } from './model.ts'

export interface HistoryCommit {
  commit: string
  subject: string
  /** When it was committed, in ISO 8601. */
  date: string
  /** Only with `--tags`. */
  tag?: string | undefined
  /** Its place among the commits of the range, from 0. */
  position: number
}

/** A commit's cost over that of the oldest one that can run, with its 95% interval. */
export interface HistoryPoint {
  commit: string
  ratio: number
  low: number
  high: number
  /** With `--memory`. */
  bytesPerCall?: number | undefined
  leakedBytes?: number | undefined
}

/** A confirmed change: a commit's cost over that of the one before. */
export interface HistoryStep extends Change {
  commit: string
  before: string
  /** The commits between the two, which cannot run. The change is in one of these, or in `commit`. */
  hidden?: string[] | undefined
}

export interface BenchmarkHistory extends Identity {
  /** What the points are ratios of. */
  unit: 'ns' | 'instructions'
  points: HistoryPoint[]
  steps: HistoryStep[]
  /** The commits that were tried, and cannot run it. */
  skipped: { commit: string; reason: string }[]
  /** Those of them at which it begins to fail or to time out. Such a step has no ratio. Absent in older files. */
  breaks?: { commit: string; before: string; reason: string }[]
  notes: string[]
  /** The run ended before this benchmark's search did. */
  unfinished?: boolean
}

export interface History {
  /** As the user wrote it. */
  range: string
  /** In percent. */
  threshold: number
  /** How many commits, or tags, the range has. */
  length: number
  /** Those that the benchmarks name. */
  commits: HistoryCommit[]
  benchmarks: BenchmarkHistory[]
}
