import { relative, resolve } from 'pathe'
import type { Reporter, Vitest } from 'vitest/node'
import { realPath } from '../../common/files/paths.ts'
import { checkWritable, writeAtomically } from '../../common/files/write.ts'
import { formatCsv } from '../../reporters/formats/csv.ts'
import { formatMarkdown } from '../../reporters/formats/markdown.ts'
import type { DisplayOf } from '../../reporters/formats/text.ts'
import { formatBencher, formatGithubActionBenchmark } from '../../reporters/formats/trackers.ts'
import { formatHtml } from '../../reporters/html/page.ts'
import { serialiseResults } from '../../results/file-format.ts'
import type { Results } from '../../results/model.ts'
import { runContextOf } from '../run-context.ts'

export interface ReporterOptions {
  /** Relative to Vitest's root. Without it, the report goes to standard output. */
  outputFile?: string | undefined
}

export type Format = (results: Results, displayOf: DisplayOf) => string

/** Writes all results in one format when a run ends. */
export class FormatReporter implements Reporter {
  readonly #format: Format
  readonly #outputFile: string | undefined

  constructor(format: Format, { outputFile }: ReporterOptions = {}) {
    this.#format = format
    this.#outputFile = outputFile
  }

  onInit(vitest: Vitest): void {
    const context = runContextOf(vitest)
    if (!context) return
    const { outputStream, errorStream } = vitest.logger
    if (this.#outputFile === undefined) {
      context.stdoutTaken = true
      context.listeners.add(({ all, displayOf }) => outputStream.write(this.#format(all, displayOf)))
      return
    }
    const path = resolve(vitest.config.root, this.#outputFile)
    const shown = relative(process.cwd(), path)
    if (realPath(path) === context.protectedFile) {
      context.listeners.add(() => errorStream.write(`Left ${shown} as it was, because it is the baseline.\n`))
      return
    }
    checkWritable(path)
    context.outputs.push(realPath(path))
    context.listeners.add(({ all, displayOf }) => {
      writeAtomically(path, this.#format(all, displayOf))
      errorStream.write(`Wrote ${shown}\n`)
    })
  }
}

const reporterFor = (format: Format): (new (options?: ReporterOptions) => Reporter) =>
  class extends FormatReporter {
    constructor(options?: ReporterOptions) {
      super(format, options)
    }
  }

/** Writes the results file. */
export class JsonReporter extends reporterFor(serialiseResults) {}
/** Writes RFC 4180 CSV, one row per benchmark, in nanoseconds. */
export class CsvReporter extends reporterFor(formatCsv) {}
/** Writes Markdown for a pull request comment or a job summary. */
export class MarkdownReporter extends reporterFor(formatMarkdown) {}
/** Writes one self-contained page. */
export class HtmlReporter extends reporterFor(formatHtml) {}
/** Writes input for github-action-benchmark's `customSmallerIsBetter` tool. */
export class GithubActionBenchmarkReporter extends reporterFor(formatGithubActionBenchmark) {}
/** Writes Bencher Metric Format. */
export class BencherReporter extends reporterFor(formatBencher) {}
