import type { Reporter, TestCase, Vitest } from 'vitest/node'
import { benchmarkLines } from '../../reporters/terminal/report-lines.ts'
import { PLAIN } from '../../reporters/terminal/theme.ts'
import { metaOf } from '../results/task-meta.ts'
import { outcomeOf, resultsIn } from '../results/task-results.ts'

/** For `--ui`, which prints each test's meta. It is sent as JSON, so ours answers with its report. */
export class UiReporter implements Reporter {
  readonly #printsAddress: boolean

  /** Vitest's own reporter prints the address, but is silent in a run of benchmarks alone. */
  constructor(printsAddress: boolean) {
    this.#printsAddress = printsAddress
  }

  onInit(vitest: Vitest): void {
    if (this.#printsAddress) vitest.logger.printBanner()
  }

  onTestCaseResult(test: TestCase): void {
    const meta = metaOf(test.meta())
    const report = resultsIn(test).flatMap((result) => benchmarkLines(result, outcomeOf(result).display ?? {}, PLAIN))
    if (meta) Object.defineProperty(meta, 'toJSON', { value: () => report.join('\n'), configurable: true })
  }
}
