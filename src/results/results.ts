import type { History } from './history.ts'
import type { BenchmarkResult, Comparison, Environment, Growth, RunError } from './model.ts'

/** A whole results file. */
export interface Results {
  format: 1
  environment: Environment
  /** In ISO 8601. */
  startedAt?: string
  durationMs?: number
  /** Ctrl-C ended the run; what had not finished is listed as skipped. */
  interrupted?: boolean
  benchmarks: BenchmarkResult[]
  errors: RunError[]
  comparison?: Comparison
  growth?: Growth[]
  history?: History
  /** What holds for the whole run, and would otherwise be a warning on every score. */
  notes?: string[]
}
