// The plain-text table for a run in several runtimes, shared by all reports.

import { formatTime } from '../common/text/units.ts'
import {
  type BenchmarkResult,
  type CompletedBenchmark,
  hasWarning,
  isCompleted,
  type Results,
} from '../results/model.ts'
import { rankAlternatives, rankedTime } from '../results/rank.ts'
import { byKey, groupBy } from '../results/sections.ts'
import { verdictPhrase } from './comparison/changes.ts'
import { fullName, marginPhrase, rankCell, statusLabel } from './phrases.ts'

/** A header row, then a row per benchmark with a cell per runtime. Empty unless there are several runtimes. */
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
    // A runtime that optimised the work away is not ranked, since its time says nothing about its speed.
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
