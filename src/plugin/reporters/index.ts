export type {
  BenchmarkHistory,
  BenchmarkResult,
  Change,
  CompletedBenchmark,
  Environment,
  FailedBenchmark,
  Growth,
  History,
  Profile,
  Results,
  RunError,
  SkippedBenchmark,
  Warning,
} from '../../results/model.ts'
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
export { GithubReporter, type GithubReporterOptions } from './github-reporter.ts'
export { HistogramReporter, TableReporter } from './terminal-reporters.ts'
