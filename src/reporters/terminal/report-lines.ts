// The blocks of the terminal report. Each ends with its own separator from the next.

import { alignColumns, indent, oneLine, safeLines, withoutColor, wrap } from '../../common/text/layout.ts'
import { formatChange, formatDuration, formatTime } from '../../common/text/units.ts'
import {
  type BenchmarkResult,
  type CompletedBenchmark,
  type ErrorInfo,
  isCompleted,
  isMachineWarning,
  type ProjectFile,
  type RunError,
} from '../../results/model.ts'
import { RUN_TO_RUN_NOISE } from '../../results/noise.ts'
import { rankAlternatives, rankedTime } from '../../results/rank.ts'
import type { Display } from '../display.ts'
import { afterGroup, fileLabel, groupLabel, rankPhrase, sectionLabel } from '../phrases.ts'
import { explainingOnce } from '../shared-warnings.ts'
import { meanSuffix, statsLines, toScore } from './emitters.ts'
import { profileLines } from './profile-lines.ts'
import { paint, type Theme } from './theme.ts'

const HOURGLASS = '⌛'
const TIME_COLUMNS = 8
const MARGIN = TIME_COLUMNS + 2
/** The lines of a minimal result without colour: the statistics, the histogram, and its marks. */
const BRIEF_LINES = 3

export const fileHeading = (file: ProjectFile, theme: Theme): string[] => [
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
  const group = label && paint(theme, 'group', marked(label, result.groupAsync)) + afterGroup(result)
  const time =
    result.status === 'skipped' ? 'skipped' : result.durationMs === undefined ? '' : formatDuration(result.durationMs)
  return `${paint(theme, 'dim', time.padStart(TIME_COLUMNS))}  ${group}${paint(theme, 'name', marked(result.name, result.async))}`
}

export const NOISY_MARK = '⚠ noisy'

export const warningLines = (
  { warnings }: Pick<CompletedBenchmark, 'warnings'>,
  theme: Theme,
  explain = explainingOnce(),
): string[] =>
  warnings
    .flatMap((warning) => wrap(oneLine(explain(warning)), theme.width))
    .map((line) => paint(theme, 'warning', line))

function sinceLastRun(result: CompletedBenchmark, lastMedian: number | undefined): string[] {
  if (!lastMedian || result.stats.median === 0) return []
  const ratio = result.stats.median / lastMedian
  const doubt = Math.abs(Math.log(ratio)) < 2 * RUN_TO_RUN_NOISE ? '; runs differ this much by chance' : ''
  return [`${formatChange(ratio)} since the last run (${formatTime(lastMedian)})${doubt}`]
}

export function benchmarkLines(
  result: BenchmarkResult,
  display: Display,
  outer: Theme,
  lastMedian?: number,
  explain = explainingOnce(),
): string[] {
  const theme = { ...outer, width: outer.width - MARGIN }
  if (result.status === 'skipped') return []
  if (result.status === 'failed') return [title(result, theme), ...indent(errorLines(result.error, theme), MARGIN), '']
  const { emitter } = display
  const custom =
    typeof emitter === 'object' ? (theme.color ? emitter.text : withoutColor(emitter.text)).split('\n') : []
  const body = [
    ...(emitter ? custom : statsLines(toScore(result), theme)),
    ...sinceLastRun(result, lastMedian),
    ...warningLines({ warnings: result.warnings.filter((warning) => !isMachineWarning(warning)) }, theme, explain),
    ...(result.profile ? ['', ...profileLines(result.profile, theme)] : []),
  ]
  const suffix = emitter === 'mean' ? paint(theme, 'mean', meanSuffix(result.stats.mean)) : ''
  const mark = result.warnings.some(isMachineWarning) ? paint(theme, 'warning', `  ${NOISY_MARK}`) : ''
  // Without colour, the marks under a histogram set it apart well enough.
  const gap = !theme.color && !emitter && body.length === BRIEF_LINES ? [] : ['']
  // Scripts read the mean emitter's line, so nothing is added to its end.
  if (suffix && mark) body.unshift(paint(theme, 'warning', NOISY_MARK))
  return [title(result, theme) + (suffix || mark), ...indent(body, MARGIN), ...gap]
}

/** The alternatives of one section, fastest first. */
export function rankingLines(members: readonly BenchmarkResult[], theme: Theme): string[] {
  const completed = members.filter(isCompleted)
  const ranks = rankAlternatives(completed)
  const scored = completed
    .map((result) => ({ ...result, rank: ranks.get(result) }))
    .sort((a, b) => rankedTime(a) - rankedTime(b))
  const [first, second] = scored
  if (!first || !second) return []
  const rows = scored.map((result) => {
    const { rank } = result
    const standing = rank
      ? paint(theme, rank.verdict === 'slower' ? 'histogram' : 'good', rankPhrase(rank))
      : 'not ranked'
    const mark = !result.warnings.every(isMachineWarning) ? paint(theme, 'warning', ' (see its warning)') : ''
    return [oneLine(result.name), formatTime(rankedTime(result)).padStart(7), standing + mark]
  })
  const heading = paint(theme, 'group', oneLine(sectionLabel(first)))
  return [...indent([heading, ...indent(alignColumns(rows), 2)], MARGIN), '']
}

export const runErrorLines = (error: RunError, theme: Theme): string[] => [
  `${paint(theme, 'error', 'error'.padStart(TIME_COLUMNS))}  ${oneLine(error.group === null ? `in ${error.file || 'the run'}` : `in group ${error.group}`)}`,
  ...indent(errorLines(error, theme), MARGIN),
  '',
]
