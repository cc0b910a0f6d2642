import { serialiseResults } from '../results/file-format.ts'
import { formatCsv } from './formats/csv.ts'
import { formatMarkdown } from './formats/markdown.ts'
import { formatBencher, formatGithubActionBenchmark } from './formats/trackers.ts'
import { formatHtml } from './html/page.ts'

/** The reporters that turn the whole results into one text. */
export const FORMATS = {
  json: serialiseResults,
  csv: formatCsv,
  markdown: formatMarkdown,
  html: formatHtml,
  'github-action-benchmark': formatGithubActionBenchmark,
  bencher: formatBencher,
}

export type ReporterName = 'histogram' | 'table' | keyof typeof FORMATS | 'github'

export const REPORTER_NAMES = ['histogram', 'table', ...Object.keys(FORMATS), 'github'] as ReporterName[]
