import { indent, oneLine, safeLines, wrap } from '../../common/text/layout.ts'
import type { BenchmarkHistory, History } from '../../results/model.ts'
import { remarksOn } from '../comparison/changes.ts'
import {
  type CommitOf,
  commitLookup,
  HISTORY_LIMITS,
  historyRemarks,
  historyTitle,
  overallPhrase,
  stepPhrase,
  stepPlace,
} from '../history.ts'
import { fullName } from '../phrases.ts'
import { BLOCKS } from './histogram.ts'
import { paint, type Theme, VERDICT_ROLES } from './theme.ts'

const CHART_COLUMNS = 24
const WORKING_TREE_NOTE = "The scores and warnings above are the working tree's, and no part of this history."

/** The cost from the oldest commit to the newest. The scale spans at least four thresholds, so noise looks flat. */
function chart({ points }: BenchmarkHistory, { length, threshold }: History, commitOf: CommitOf): string {
  const columns = Math.min(length, CHART_COLUMNS)
  const placed = points.map(({ commit, ratio }) => ({
    column: Math.floor((commitOf(commit).position * columns) / length),
    log: Math.log(ratio),
  }))
  const lowest = Math.min(...placed.map(({ log }) => log))
  const span = Math.max(...placed.map(({ log }) => log - lowest), 4 * Math.log(1 + threshold / 100)) || 1
  return Array.from({ length: columns }, (_, column) => {
    // A column shows its slowest point or, if it has none, repeats the previous point.
    const own = placed.filter((point) => point.column === column).map(({ log }) => log)
    const log = own.length > 0 ? Math.max(...own) : placed.findLast((point) => point.column < column)?.log
    const isKnown = log !== undefined && column <= (placed.at(-1)?.column ?? -1)
    return isKnown ? BLOCKS[Math.round(((log - lowest) / span) * (BLOCKS.length - 1))] : '·'
  }).join('')
}

export function historyLines(history: History | undefined, theme: Theme): string[] {
  if (!history) return []
  const commitOf = commitLookup(history)
  const wrapped = (text: string, margin: number) =>
    indent(
      safeLines(text).flatMap((line) => wrap(line, theme.width - margin)),
      margin,
    )
  const dim = (lines: string[]) => lines.map((line) => paint(theme, 'dim', line))
  const benchmarks = history.benchmarks.flatMap((one) => [
    `  ${chart(one, history, commitOf)}  ${paint(theme, 'name', oneLine(fullName(one)))}  ${overallPhrase(one)}`,
    ...one.steps.flatMap((step) => [
      ...wrapped(oneLine(stepPlace(step, commitOf)), 6),
      `        ${paint(theme, VERDICT_ROLES[step.verdict], stepPhrase(step))}`,
      ...dim(remarksOn(step).flatMap((remark) => wrapped(oneLine(remark), 8))),
    ]),
    ...historyRemarks(one, commitOf)
      .flatMap((remark) => wrapped(remark, 6))
      .map((line) => paint(theme, 'warning', line)),
  ])
  const footnote = dim(wrapped(`${HISTORY_LIMITS} ${WORKING_TREE_NOTE}`, 2))
  return [paint(theme, 'group', oneLine(historyTitle(history))), ...benchmarks, ...footnote, '']
}
