// The output shown in an editor. Our reporters do not run there, so the worker sends the text as console logs.
import type { RunnerTestCase } from 'vitest'
import { isFrame, isOwnFrame } from '../../common/errors/error-info.ts'
import { formatTime } from '../../common/text/units.ts'
import { marginPhrase, rankPhrase } from '../../reporters/phrases.ts'
import { machineWarningLines } from '../../reporters/terminal/ending-lines.ts'
import { benchmarkLines, rankingLines } from '../../reporters/terminal/report-lines.ts'
import { themeOf } from '../../reporters/terminal/theme.ts'
import type { CompletedBenchmark, Rank } from '../../results/model.ts'
import { rankAlternatives } from '../../results/rank.ts'
import type { Outcome } from '../../scoring/outcome.ts'
import type { Benchmark } from '../../timing/benchmark.ts'
import { sendLog } from './internals.ts'

interface Finished {
  benchmark: Benchmark
  test: RunnerTestCase
  result: CompletedBenchmark
  report: string[]
}

/** An editor's output panel is narrow, and does not say how narrow. */
const PANEL_COLUMNS = 76

/** The finished members of the running group. They are ranked and shown once its last member ends. */
let waiting: Finished[] = []

/** An editor draws a log's first line beside the first frame of its stack. */
const originOf = ({ site }: Benchmark) =>
  (site.stack ?? '').split('\n').find((line) => isFrame(line) && !isOwnFrame(line))

function headline(result: CompletedBenchmark, rank: Rank | undefined): string {
  const score = `${formatTime(rank?.time ?? result.stats.median)} ${marginPhrase(result)}`.trim()
  return [score, rank && rankPhrase(rank), ...result.warnings.map(({ code }) => `⚠ ${code}`)].filter(Boolean).join(', ')
}

/** Call it for each member of a group, whether it has a score or not. `isLast` ends the group. */
export function showInEditor(benchmark: Benchmark, outcome: Outcome, test: RunnerTestCase, isLast: boolean): void {
  const theme = { ...themeOf(undefined), width: PANEL_COLUMNS }
  const { identity, durationMs, measured, display = {} } = outcome
  if (measured) {
    const place = { project: '', file: test.file.name }
    const result = { ...place, ...identity, status: 'completed' as const, durationMs, ...measured }
    const report = [...benchmarkLines(result, display, theme), ...machineWarningLines({ benchmarks: [result] }, theme)]
    waiting.push({ benchmark, test, result, report })
  }
  if (!isLast || benchmark.invalid) return
  const results = waiting.map(({ result }) => result)
  const ranks = rankAlternatives(results)
  const ranking = rankingLines(results, theme)
  for (const one of waiting) {
    sendLog(one.test, `${headline(one.result, ranks.get(one.result))}\n`, originOf(one.benchmark))
    sendLog(one.test, one.report.join('\n'))
  }
  if (ranking.length > 0) sendLog(test.suite ?? test, ranking.join('\n'))
  waiting = []
}
