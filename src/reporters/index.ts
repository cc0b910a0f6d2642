export type {
  BenchmarkResult,
  Change,
  CompletedBenchmark,
  Environment,
  FailedBenchmark,
  Profile,
  Results,
  RunError,
  SkippedBenchmark,
  Warning,
} from '../results/model.ts'
export {
  BencherReporter,
  CsvReporter,
  GithubActionBenchmarkReporter,
  HtmlReporter,
  JsonReporter,
  MarkdownReporter,
  type ReporterOptions,
} from './file-reporters.ts'
export { HistogramReporter } from './histogram-reporter.ts'
export { resultsOf } from './tasks.ts'
