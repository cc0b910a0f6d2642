// The end of a terminal report, in both the histogram and the table layout.

import { alignColumns, indent, oneLine, widest, wrap } from '../../common/text/layout.ts'
import { formatDuration, formatInteger } from '../../common/text/units.ts'
import { type CompletedBenchmark, isMachineWarning, type Results } from '../../results/model.ts'
import { crossingPhrases, growthRows, growthTitle } from '../growth.ts'
import { historyCounts } from '../history.ts'
import { errorLabel, fullName, machines, runNotes, summaryCounts } from '../phrases.ts'
import { runtimeRows } from '../runtimes.ts'
import { distinctWarnings } from '../shared-warnings.ts'
import { comparisonLines, headlineLine } from './comparison-lines.ts'
import { historyLines } from './history-lines.ts'
import { benchmarkLines, NOISY_MARK, runErrorLines } from './report-lines.ts'
import { paint, type Theme } from './theme.ts'

const MAX_NAMED = 10

export const growthLines = ({ growth = [] }: Results, theme: Theme): string[] =>
  growth.flatMap((series) => {
    const rows = growthRows(series).map((row) => row.map(oneLine))
    const [head = '', ...lines] = alignColumns(rows, [...(rows[0] ?? []).keys()].slice(2))
    const body = [paint(theme, 'dim', head), ...lines, ...crossingPhrases(series).map(oneLine)]
    return [paint(theme, 'group', oneLine(growthTitle(series))), ...indent(body, 2), '']
  })

/** One line per benchmark, with a column per runtime. If that is too wide, each name gets a line of its own. */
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

function failedNameLines(results: Results, theme: Theme): string[] {
  const named = (label: string, names: string[]) => [
    ...names.slice(0, MAX_NAMED).map((name) => `${paint(theme, 'error', label)} ${oneLine(name)}`),
    ...(names.length > MAX_NAMED ? [`${paint(theme, 'error', label)} and ${names.length - MAX_NAMED} more`] : []),
  ]
  const failed = results.benchmarks.filter(({ status }) => status === 'failed').map(fullName)
  const broken = results.errors.map(errorLabel)
  return named('Failed:', [...failed, ...new Set(broken)])
}

const noteLines = (notes: string[], theme: Theme) =>
  notes.flatMap((note) => wrap(oneLine(note), theme.width)).map((line) => paint(theme, 'warning', line))

/** Explains the `noisy` marks beside the scores. */
export function machineWarningLines({ benchmarks }: Pick<Results, 'benchmarks'>, theme: Theme): string[] {
  const warnings = [...distinctWarnings(benchmarks).values()].filter(isMachineWarning)
  return warnings.flatMap(({ message }) => [...noteLines([`${NOISY_MARK}: ${message}`], theme), ''])
}

export function summaryLines(results: Results, theme: Theme): string[] {
  const { comparison, history, durationMs = 0 } = results
  const notes = noteLines(runNotes(results), theme)
  const dim = (line: string) => paint(theme, 'dim', oneLine(line))
  if (comparison)
    return [
      dim(`${formatDuration(durationMs)} on ${machines(results).join('; ')}`),
      headlineLine(results, comparison, theme),
    ]
  const counts = summaryCounts(results).map(({ label, count, bad }) => {
    const line = `${label}: ${formatInteger(count)}`
    return bad && count > 0 ? paint(theme, 'error', line) : line
  })
  return [
    ...notes,
    `Total time: ${formatDuration(durationMs)}`,
    ...counts,
    ...failedNameLines(results, theme),
    ...machines(results).map(dim),
    history ? historyCounts(history) : '',
  ]
}

/** What went wrong, for a run whose reports all go to files or programs. */
export function failureLines(results: Results, theme: Theme): string[] {
  const failed = results.benchmarks.filter(({ status }) => status === 'failed')
  return [
    ...comparisonLines(results, theme),
    ...failed.flatMap((result) => benchmarkLines(result, {}, theme)),
    ...results.errors.flatMap((error) => runErrorLines(error, theme)),
    ...(results.comparison ? [] : (results.notes ?? [])),
    ...historyLines(results.history, theme),
    ...(results.comparison ? [headlineLine(results, results.comparison, theme)] : []),
  ]
}
