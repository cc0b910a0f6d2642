// The parts of the terminal report. Each gives lines that end with a blank one, or none at all.
import type { Display } from '../../results/display.ts'
import {
  type BenchmarkResult,
  type CompletedBenchmark,
  type ErrorInfo,
  isCompleted,
  type Results,
  type RunError,
} from '../../results/model.ts'
import { RUN_TO_RUN_NOISE } from '../../results/noise.ts'
import { rankAlternatives, rankedTime } from '../../results/rank.ts'
import { formatChange, formatDuration, formatInteger, formatTime } from '../../results/units.ts'
import {
  changePhrase,
  changeRemarks,
  comparisonCounts,
  comparisonLists,
  comparisonTitle,
  sidesPhrase,
  worstFirst,
} from '../comparison.ts'
import {
  fileLabel,
  fullName,
  groupLabel,
  machines,
  rankPhrase,
  runNotes,
  sectionLabel,
  summaryCounts,
} from '../phrases.ts'
import { indent, oneLine, padEnd, safeLines, widest, withoutColor, wrap } from '../text.ts'
import { meanSuffix, statsLines, toScore } from './emitters.ts'
import { profileLines } from './profile-lines.ts'
import { paint, type Theme } from './theme.ts'

const HOURGLASS = '⌛'
const TIME_COLUMNS = 8
const MARGIN = TIME_COLUMNS + 2

export const fileHeading = (file: { project: string; file: string }, theme: Theme): string[] => [
  paint(theme, 'dim', oneLine(fileLabel(file))),
  '',
]

export function errorLines({ message, stack, place }: ErrorInfo, theme: Theme): string[] {
  const frames = safeLines(stack)
    .filter((line) => /^\s+at /.test(line))
    .map((line) => line.trim())
  const where = theme.verbose && frames.length > 0 ? frames : place ? [`at ${oneLine(place)}`] : []
  return [
    ...safeLines(message).map((line) => paint(theme, 'error', line)),
    ...where.map((line) => paint(theme, 'dim', line)),
  ]
}

function title(result: BenchmarkResult, theme: Theme): string {
  const marked = (text: string, async?: boolean) => (async ? `${HOURGLASS} ` : '') + oneLine(text)
  const label = groupLabel(result)
  const group = label && `${paint(theme, 'group', marked(label, result.groupAsync))}${label.endsWith(':') ? '' : ':'} `
  const time =
    result.status === 'skipped' ? 'skipped' : result.durationMs === undefined ? '' : formatDuration(result.durationMs)
  return `${paint(theme, 'dim', time.padStart(TIME_COLUMNS))}  ${group}${paint(theme, 'name', marked(result.name, result.async))}`
}

export const warningLines = ({ warnings }: CompletedBenchmark, theme: Theme): string[] =>
  warnings.flatMap(({ code, message }) =>
    wrap(`warning ${code}: ${message}`, theme.width).map((line) => paint(theme, 'warning', line)),
  )

function sinceLastRun(result: CompletedBenchmark, lastMedian: number | undefined): string[] {
  if (!lastMedian || result.stats.median === 0) return []
  const ratio = result.stats.median / lastMedian
  const doubt = Math.abs(Math.log(ratio)) < 2 * RUN_TO_RUN_NOISE ? '; runs differ this much by chance' : ''
  return [`${formatChange(ratio)} since the last run (${formatTime(lastMedian)})${doubt}`]
}

export function benchmarkLines(result: BenchmarkResult, display: Display, outer: Theme, lastMedian?: number): string[] {
  const theme = { ...outer, width: outer.width - MARGIN }
  if (result.status === 'skipped') return []
  if (result.status === 'failed') return [title(result, theme), ...indent(errorLines(result.error, theme), MARGIN), '']
  const { emitter } = display
  const custom =
    typeof emitter === 'object' ? (theme.color ? emitter.text : withoutColor(emitter.text)).split('\n') : []
  const body = [
    ...(emitter ? custom : statsLines(toScore(result), theme)),
    ...sinceLastRun(result, lastMedian),
    ...warningLines(result, theme),
    ...(result.profile ? ['', ...profileLines(result.profile, theme)] : []),
  ]
  const suffix = emitter === 'mean' ? paint(theme, 'mean', meanSuffix(result.stats.mean)) : ''
  return [title(result, theme) + suffix, ...indent(body, MARGIN), '']
}

function table(rows: string[][]): string[] {
  const widths = (rows[0] ?? []).map((_, column) => widest(rows.map((row) => row[column] ?? '')))
  return rows.map((row) =>
    row
      .map((cell, column) => padEnd(cell, widths[column] as number))
      .join('  ')
      .trimEnd(),
  )
}

/** The alternatives of one section, fastest first. */
export function rankingLines(members: readonly BenchmarkResult[], theme: Theme): string[] {
  const scored = members.filter(isCompleted).sort((a, b) => rankedTime(a) - rankedTime(b))
  const [first, second] = scored
  if (!first || !second) return []
  const ranks = rankAlternatives(scored)
  const rows = scored.map((result) => {
    const rank = ranks.get(result)
    const standing = rank
      ? paint(theme, rank.verdict === 'slower' ? 'histogram' : 'good', rankPhrase(rank))
      : 'not ranked'
    const mark = result.warnings.length > 0 ? paint(theme, 'warning', ' (see its warning)') : ''
    return [oneLine(result.name), formatTime(rankedTime(result)).padStart(7), standing + mark]
  })
  const heading = paint(theme, 'group', oneLine(sectionLabel(first)))
  return [...indent([heading, ...indent(table(rows), 2)], MARGIN), '']
}

export const runErrorLines = (error: RunError, theme: Theme): string[] => [
  `${paint(theme, 'error', 'error'.padStart(TIME_COLUMNS))}  ${oneLine(error.group === null ? `in ${error.file || 'the run'}` : `in group ${error.group}`)}`,
  ...indent(errorLines(error, theme), MARGIN),
  '',
]

export const VERDICT_ROLES = { slower: 'error', faster: 'good', same: 'histogram', unsure: 'warning' } as const

export function comparisonLines(results: Results, theme: Theme): string[] {
  const { comparison } = results
  if (!comparison) return []
  const compared = worstFirst(results)
  const figures = table(
    compared.map(({ change }) => [
      paint(theme, VERDICT_ROLES[change.verdict], changePhrase(change)),
      sidesPhrase(change),
    ]),
  )
  const names = compared.map((result) => oneLine(fullName(result)))
  const columns = widest(names)
  const fits = 2 + columns + 2 + widest(figures) <= theme.width
  const wrapped = (text: string, margin: number) => indent(wrap(oneLine(text), theme.width - 2 - margin), margin)
  const rows = compared.flatMap(({ change }, index) => {
    const [name, figure] = [names[index] as string, figures[index] as string]
    const head = fits ? [`${padEnd(name, columns)}  ${figure}`] : [...wrapped(name, 0), `  ${figure}`]
    return [...head, ...changeRemarks(change).flatMap((remark) => wrapped(remark, 4))]
  })
  const lists = comparisonLists(comparison).flatMap((line) => wrapped(line, 0))
  const notes = comparison.notes.flatMap((note) => wrapped(note, 0)).map((line) => paint(theme, 'warning', line))
  return [paint(theme, 'group', oneLine(comparisonTitle(comparison))), ...indent([...rows, ...lists, ...notes], 2), '']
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
    ...machines(results).map((machine) => paint(theme, 'dim', oneLine(machine))),
    results.comparison ? comparisonCounts(results) : '',
  ]
}

/** What went wrong, for a run whose reports all go to files or programs. */
export function troubleLines(results: Results, theme: Theme): string[] {
  const failed = results.benchmarks.filter(({ status }) => status === 'failed')
  return [
    ...failed.flatMap((result) => benchmarkLines(result, {}, theme)),
    ...results.errors.flatMap((error) => runErrorLines(error, theme)),
    ...comparisonLines(results, theme),
    ...(results.comparison ? [comparisonCounts(results)] : []),
  ]
}
