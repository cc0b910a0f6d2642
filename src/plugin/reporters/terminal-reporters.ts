import type { Reporter, TestCase, TestModule, TestSuite, Vitest } from 'vitest/node'
import { formatReport } from '../../reporters/formats/text.ts'
import { type Layout, LiveReport } from '../../reporters/terminal/live-report.ts'
import { PLAIN, type Terminal, themeOf } from '../../reporters/terminal/theme.ts'
import { fileKey } from '../../results/sections.ts'
import { metaOf } from '../results/task-meta.ts'
import { errorsOf, outcomeOf, projectFileOf, resultsIn, wasLost } from '../results/task-results.ts'
import { type RunContext, runContextOf } from '../run-context.ts'
import { FormatReporter, type ReporterOptions } from './format-reporters.ts'

/** The terminal report, printed as each result arrives. */
export class HistogramReporter implements Reporter {
  /** @internal */
  protected layout: Layout = 'histogram'
  readonly #options: ReporterOptions
  /** Moves to standard error when a program reads standard output. */
  readonly #yieldsStdout: boolean
  #vitest!: Vitest
  #context: RunContext | undefined
  #live: LiveReport | undefined
  #runs = 0
  /** For watch mode: each benchmark's previous median, keyed by its name and its occurrence, which `#uses` counts. */
  readonly #lastMedians = new Map<string, number>()
  #uses = new Map<string, number>()

  constructor(options?: ReporterOptions)
  /** @internal */
  constructor(options: ReporterOptions, yieldsStdout: boolean)
  constructor(options: ReporterOptions = {}, yieldsStdout = false) {
    this.#options = options
    this.#yieldsStdout = yieldsStdout
  }

  onInit(vitest: Vitest): void {
    const context = runContextOf(vitest)
    if (this.#options.outputFile !== undefined) {
      new FormatReporter(
        (results, displayOf) =>
          formatReport(results, displayOf, { ...PLAIN, verbose: !!context?.theme.verbose }, this.layout),
        this.#options,
      ).onInit(vitest)
    } else if (context) {
      this.#vitest = vitest
      this.#context = context
      context.hasTerminal = true
      context.lastListeners.add(({ run }) => {
        // Vitest sends no event for a test whose worker has died.
        for (const lost of run.benchmarks.filter(wasLost)) this.#live?.benchmark(lost, {})
        this.#live?.finish(run)
      })
    }
  }

  onTestRunStart(): void {
    if (!this.#context) return
    const { outputStream, errorStream } = this.#vitest.logger
    const stream = (this.#yieldsStdout && this.#context.stdoutTaken ? errorStream : outputStream) as Terminal
    this.#live = new LiveReport(stream, themeOf(stream, this.#context.theme), this.layout, this.#context.compares)
    if (this.#runs++ > 0) this.#live.separator(`Run ${this.#runs}, ${new Date().toTimeString().slice(0, 8)}`)
    if (stream.isTTY) this.#context.showStatus = (text) => this.#live?.status(text)
    this.#uses = new Map()
  }

  onTestCaseResult(test: TestCase): void {
    const results = resultsIn(test)
    for (const [index, result] of results.entries()) {
      const name = JSON.stringify([fileKey(result), result.group, result.name])
      const use = (this.#uses.get(name) ?? 0) + 1
      this.#uses.set(name, use)
      this.#live?.benchmark(result, outcomeOf(result).display ?? {}, this.#lastMedians.get(name + use))
      if (result.status === 'completed') this.#lastMedians.set(name + use, result.stats.median)
      const endsGroup = metaOf(test.meta())?.provided && results[index + 1]?.groupIndex !== result.groupIndex
      if (endsGroup) this.#live?.rank(result, result.group)
    }
  }

  onTestSuiteResult(suite: TestSuite): void {
    this.#close(suite, suite.module)
  }

  onTestModuleEnd(module: TestModule): void {
    this.#close(module, module)
  }

  #close(owner: TestModule | TestSuite, module: TestModule): void {
    if (!this.#context?.isBenchmarkFile(module.project, module.moduleId)) return
    this.#live?.rank(
      projectFileOf(module.project, module.moduleId),
      owner.type === 'suite' ? owner.fullName : undefined,
    )
    for (const error of errorsOf(owner)) this.#live?.error(error)
  }
}

/** The terminal report with one line for each benchmark, printed when the run ends. */
export class TableReporter extends HistogramReporter {
  /** @internal */
  protected override layout: Layout = 'table'
}
