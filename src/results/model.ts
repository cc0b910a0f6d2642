// Predicates and types for results. Every fork loads this file, so it must not load the schema or its library.
import type {
  Change,
  CompletedBenchmark,
  FailedBenchmark,
  Identity,
  Measured,
  MemoryChange,
  SkippedBenchmark,
  SourcePlace,
  Warning,
} from './schema.ts'

export type { ErrorInfo } from '../common/errors/error-info.ts'
export type * from './schema.ts'

/** Raised when the way of measuring changes enough to move scores. */
export const METHOD = 5

export type BenchmarkResult = CompletedBenchmark | FailedBenchmark | SkippedBenchmark
export type Verdict = Change['verdict']

/** Line and column count from 1. */
export type Position = SourcePlace & { column: number }

export const isCompleted = (result: BenchmarkResult): result is CompletedBenchmark => result.status === 'completed'

export type Compared = (CompletedBenchmark | FailedBenchmark) & { change: Change }

export const isCompared = (result: BenchmarkResult): result is Compared => 'change' in result && !!result.change

/** It has neither a score nor a verdict. */
export const hasFailed = (result: BenchmarkResult): result is FailedBenchmark =>
  result.status === 'failed' && !result.change

/** A report leaves out what the user did not ask for. */
export const isAskedFor = (result: BenchmarkResult): boolean => result.status !== 'skipped' || !result.filtered

/** Whether a warning is about the machine rather than the benchmark. */
export const isMachineWarning = ({ code }: Pick<Warning, 'code'>): boolean => code === 'noisy'

export const hasWarning = ({ warnings = [] }: Measured | (Identity & Partial<Measured>), ...codes: string[]): boolean =>
  warnings.some(({ code }) => codes.includes(code))

export const isWorse = (memory: MemoryChange | undefined): boolean =>
  memory?.verdict === 'more' || memory?.verdict === 'leak'

export const COUNT_UNRELIABLE = 'count-unreliable'

/** The instruction count, unless it is flagged as unreliable. */
export const reliableCount = (score: Measured): number | undefined =>
  hasWarning(score, COUNT_UNRELIABLE) ? undefined : score.instructions
