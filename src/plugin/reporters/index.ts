export type { BenchmarkHistory, History } from '../../results/history.ts'
export type {
  BenchmarkResult,
  Change,
  CompletedBenchmark,
  Environment,
  FailedBenchmark,
  Growth,
  RunError,
  SkippedBenchmark,
  Warning,
} from '../../results/model.ts'
export type { Profile } from '../../results/profile.ts'
export type { Results } from '../../results/results.ts'
export { resultsOf } from '../results/task-results.ts'
export {
  BencherReporter,
  CsvReporter,
  GithubActionBenchmarkReporter,
  HtmlReporter,
  JsonReporter,
  MarkdownReporter,
  type ReporterOptions,
} from './format-reporters.ts'
export { GithubReporter } from './github-reporter.ts'
export { HistogramReporter, TableReporter } from './terminal-reporters.ts'
