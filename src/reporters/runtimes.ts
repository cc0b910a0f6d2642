// The table of a run in several runtimes that every report shares, as plain text.
import { type BenchmarkResult, type CompletedBenchmark, hasWarning, isCompleted } from '../results/model.ts'
import { rankAlternatives, rankedTime } from '../results/rank.ts'
import type { Results } from '../results/results.ts'
import { byKey, groupBy } from '../results/sections.ts'
import { formatTime } from '../text/units.ts'
import { verdictPhrase } from './comparison/changes.ts'
import { fullName, marginPhrase, rankCell, statusLabel } from './phrases.ts'

/** A head, and a row for each benchmark with a cell for each runtime. Empty unless there are several. */
export function runtimeRows(
  { benchmarks }: Results,
  marksOf = (result: CompletedBenchmark): string => (result.warnings.length > 0 ? '⚠' : ''),
): string[][] {
  const byRuntime = groupBy(
    benchmarks.filter(({ runtime }) => runtime),
    ({ runtime }) => runtime as string,
  )
  if (byRuntime.size < 2) return []
  const columns = [...byRuntime.values()].map((results) =>
    byKey(results.map((result) => ({ ...result, runtime: undefined }))),
  )
  const rows = [...new Set(columns.flatMap((column) => [...column.keys()]))].flatMap((key) => {
    const results = columns.map((column) => column.get(key) as BenchmarkResult | undefined)
    if (results.every((result) => result?.status === 'skipped')) return []
    // Work that one runtime has deleted is no sign of its speed.
    const ranks = rankAlternatives(
      results.filter((result) => !!result && isCompleted(result)).filter((one) => !hasWarning(one, 'optimized-away')),
    )
    const cell = (result: BenchmarkResult | undefined) => {
      if (!result || !isCompleted(result)) return result ? statusLabel(result) : ''
      const change = result.change && verdictPhrase(result.change)
      return [
        formatTime(change ? result.stats.median : rankedTime({ ...result, rank: ranks.get(result) })),
        marginPhrase(result),
        change ?? rankCell(ranks.get(result)),
        marksOf(result),
      ]
        .filter(Boolean)
        .join(' ')
    }
    return [[fullName(results.find(Boolean) as BenchmarkResult), ...results.map(cell)]]
  })
  return [['Benchmark', ...byRuntime.keys()], ...rows]
}
