import type { Reporter, TestCase, Vitest } from 'vitest/node'
import { benchmarkLines } from '../../reporters/terminal/report-lines.ts'
import { PLAIN } from '../../reporters/terminal/theme.ts'
import { metaOf } from '../results/task-meta.ts'
import { outcomeOf, resultsIn } from '../results/task-results.ts'

/** For `--ui`, which shows each test's meta as JSON. A `toJSON` on our meta makes it show the text report instead. */
export class UiReporter implements Reporter {
  readonly #printsAddress: boolean

  /** Vitest's own reporter prints the UI's address, but is muted in a run that has only benchmarks. */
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
