// What a terminal report ends with, whichever way it shows the benchmarks.

import { type CompletedBenchmark, isWorse } from '../../results/model.ts'
import type { Results } from '../../results/results.ts'
import { alignColumns, indent, oneLine, padEnd, safeLines, widest, wrap } from '../../text/layout.ts'
import { formatDuration, formatInteger, listed } from '../../text/units.ts'
import {
  changePhrase,
  changeRemarks,
  comparisonCounts,
  comparisonLists,
  comparisonTitle,
  inBrief,
  sidesPhrase,
  worstFirst,
} from '../comparison.ts'
import { crossingPhrases, growthRows, growthTitle } from '../growth.ts'
import { historyCounts } from '../history.ts'
import { fileLabel, fullName, machines, runNotes, summaryCounts } from '../phrases.ts'
import { runtimeRows } from '../runtimes.ts'
import { distinctWarnings } from '../shared-warnings.ts'
import { historyLines } from './history-lines.ts'
import { benchmarkLines, runErrorLines } from './report-lines.ts'
import { paint, type Theme, VERDICT_ROLES } from './theme.ts'

const MOST_NAMED = 10

export const growthLines = ({ growth = [] }: Results, theme: Theme): string[] =>
  growth.flatMap((series) => {
    const rows = growthRows(series).map((row) => row.map(oneLine))
    const [head = '', ...lines] = alignColumns(rows, [...(rows[0] ?? []).keys()].slice(2))
    const body = [paint(theme, 'dim', head), ...lines, ...crossingPhrases(series).map(oneLine)]
    return [paint(theme, 'group', oneLine(growthTitle(series))), ...indent(body, 2), '']
  })

/** One line for each benchmark, with a column for each runtime. Where that is too wide, each name gets a line of its own. */
export function runtimeLines(
  results: Results,
  theme: Theme,
  marksOf?: (result: CompletedBenchmark) => string,
): string[] {
  const rows = runtimeRows(results, marksOf).map(([name = '', ...cells]) => [oneLine(name), ...cells])
  const [head, ...lines] = alignColumns(rows)
  if (head === undefined) return []
  if (widest(lines) <= theme.width) return [paint(theme, 'dim', head), ...lines, '']
  const [narrowHead = '', ...figures] = indent(alignColumns(rows.map((row) => row.slice(1))), 4)
  return [paint(theme, 'dim', narrowHead), ...figures.flatMap((line, index) => [rows[index + 1]?.[0] ?? '', line]), '']
}

function culpritLines(results: Results, theme: Theme): string[] {
  const named = (label: string, names: string[]) => [
    ...names.slice(0, MOST_NAMED).map((name) => `${paint(theme, 'error', label)} ${oneLine(name)}`),
    ...(names.length > MOST_NAMED ? [`${paint(theme, 'error', label)} and ${names.length - MOST_NAMED} more`] : []),
  ]
  const failed = results.benchmarks.filter(({ status }) => status === 'failed').map(fullName)
  const broken = results.errors.map((error) => [fileLabel(error) || 'the run', error.group].filter(Boolean).join(' › '))
  const slower = worstFirst(results).filter(({ change }) => change.verdict === 'slower')
  const heavier = worstFirst(results).filter(
    ({ change }) => isWorse(change.memory) && results.comparison?.memoryThreshold !== undefined,
  )
  return [
    ...named('More memory:', heavier.map(fullName)),
    ...named('Failed:', [...failed, ...new Set(broken)]),
    ...named(
      'Slower:',
      slower.map((result) => `${fullName(result)} (${result.change.ratio.toFixed(2)}×)`),
    ),
  ]
}

/** With `brief`, a benchmark whose change has been shown already is listed only if there is more to say. */
export function comparisonLines(results: Results, theme: Theme, brief = false): string[] {
  const { comparison } = results
  if (!comparison) return []
  const all = worstFirst(results)
  const { compared, fileCaveats } = brief ? inBrief(all) : { compared: all, fileCaveats: [] }
  const figures = alignColumns(
    compared.map(({ change }) => [
      paint(theme, VERDICT_ROLES[change.verdict], changePhrase(change)),
      sidesPhrase(change),
    ]),
  )
  const names = compared.map((result) => oneLine(fullName(result)))
  const columns = widest(names)
  const fits = 2 + columns + 2 + widest(figures) <= theme.width
  const wrapped = (text: string, margin: number) => indent(wrap(oneLine(text), theme.width - 2 - margin), margin)
  const rows = compared.flatMap((result, index) => {
    const [name, figure] = [names[index] as string, figures[index] as string]
    const head = fits ? [`${padEnd(name, columns)}  ${figure}`] : [...wrapped(name, 0), `  ${figure}`]
    return [...head, ...changeRemarks(result).flatMap((remark) => wrapped(remark, 4))]
  })
  const lists = [...fileCaveats, ...comparisonLists(comparison)].flatMap((text) =>
    safeLines(text).flatMap((line, index) => wrapped(line, index > 0 ? 4 : 0)),
  )
  const notes = comparison.notes.flatMap((note) => wrapped(note, 0)).map((line) => paint(theme, 'warning', line))
  const lines = [...rows, ...lists, ...notes]
  const title =
    oneLine(comparisonTitle(comparison)) +
    (all.length > 0 && lines.length === 0 ? ': the verdicts are in the table' : '')
  return [paint(theme, 'group', title), ...indent(lines, 2), '']
}

export function summaryLines(results: Results, theme: Theme): string[] {
  const counts = summaryCounts(results).map(({ label, count, bad }) => {
    const line = `${label}: ${formatInteger(count)}`
    return bad && count > 0 ? paint(theme, 'error', line) : line
  })
  return [
    ...runNotes(results)
      .flatMap((note) => wrap(note, theme.width))
      .map((line) => paint(theme, 'warning', line)),
    `Total time: ${formatDuration(results.durationMs ?? 0)}`,
    ...counts,
    ...culpritLines(results, theme),
    ...machines(results).map((machine) => paint(theme, 'dim', oneLine(machine))),
    results.comparison ? comparisonCounts(results) : results.history ? historyCounts(results.history) : '',
  ]
}

/** What went wrong, for a run whose reports all go to files or programs. */
export function troubleLines(results: Results, theme: Theme): string[] {
  const failed = results.benchmarks.filter(({ status }) => status === 'failed')
  return [
    ...failed.flatMap((result) => benchmarkLines(result, {}, theme)),
    ...results.errors.flatMap((error) => runErrorLines(error, theme)),
    ...(results.notes ?? []),
    ...[...distinctWarnings(results.benchmarks).values()]
      .filter(({ code }) => code === 'different-result')
      .map(({ message, results }) => oneLine(`${listed(results.map(fullName))}: ${message}`)),
    ...historyLines(results.history, theme),
    ...comparisonLines(results, theme),
    ...(results.comparison ? [comparisonCounts(results)] : []),
  ]
}
