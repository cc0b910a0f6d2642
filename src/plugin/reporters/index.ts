export type {
  BenchmarkResult,
  Change,
  CompletedBenchmark,
  Environment,
  FailedBenchmark,
  Growth,
  Profile,
  Results,
  RunError,
  SkippedBenchmark,
  Warning,
} from '../../results/model.ts'
export { resultsOf } from '../task-results.ts'
export {
  BencherReporter,
  CsvReporter,
  GithubActionBenchmarkReporter,
  HtmlReporter,
  JsonReporter,
  MarkdownReporter,
  type ReporterOptions,
} from './format-reporters.ts'
export { HistogramReporter, TableReporter } from './terminal-reporters.ts'
