// The words that the terminal, Markdown and HTML reports share, as plain text.

import { oneLineMessage } from '../common/errors/error-info.ts'
import { withoutColor } from '../common/text/layout.ts'
import {
  formatBytes,
  formatChange,
  formatCount,
  formatInteger,
  formatPair,
  formatShare,
  formatTime,
  plural,
  shortened,
} from '../common/text/units.ts'
import { describeEnvironment } from '../results/environment.ts'
import type {
  BenchmarkKey,
  BenchmarkResult,
  Cause,
  ErrorInfo,
  HotFunction,
  Identity,
  Measured,
  Profile,
  ProjectFile,
  Rank,
  Results,
  RunError,
  SourcePlace,
} from '../results/model.ts'
import { tally } from '../results/tally.ts'

type ScoreFields = Omit<Measured, 'stats'>

export const fileLabel = ({ project, file }: ProjectFile): string => (project ? `[${project}] ${file}` : file)

type InGroup = Pick<Identity, 'group' | 'case' | 'titledByCase' | 'runtime'>

/** The runtime, the group's name, and its case, unless the name was already made from the case. */
export const groupLabel = ({ group, case: text, titledByCase, runtime }: InGroup): string =>
  [runtime && `[${runtime}]`, text === undefined || titledByCase ? group : `${group} (${text})`]
    .filter(Boolean)
    .join(' ')

/** The separator between a group's label and a member's name. */
export const afterGroup = (id: InGroup): string => (!id.group || groupLabel(id).endsWith(':') ? ' ' : ': ')

export const sectionLabel = (id: Identity): string => groupLabel(id) || (id.tagged ? '@benchmark functions' : id.file)

export function description(id: InGroup & { name: string }): string {
  const group = groupLabel(id)
  return group ? group + afterGroup(id) + id.name : id.name
}

export const fullName = (id: BenchmarkKey): string => `${fileLabel(id)} › ${description(id)}`

export const errorLabel = (error: RunError): string =>
  [fileLabel(error), error.group].filter(Boolean).join(' › ') || 'The run'

const LONGEST_SUMMARY = 600

/** Keeps more than the first line, since the reason often follows: a cause, an assertion's diff or a code frame. */
export const errorSummary = ({ message }: ErrorInfo): string =>
  shortened(withoutColor(message).trim(), LONGEST_SUMMARY) || oneLineMessage({ message })

export const statusLabel = (result: BenchmarkResult): string =>
  result.status === 'skipped' && result.neverRan ? 'never ran' : result.status

export const placeLabel = (place: SourcePlace | undefined): string => (place ? `${place.file}:${place.line}` : '')

/** A tie across a wider gap says more about the noise than about the code. */
const DOUBTFUL_TIE = 1.25

export function rankPhrase({ ratio, verdict }: Rank): string {
  if (verdict === 'fastest') return 'fastest'
  if (verdict === 'tie') {
    if (ratio === null || ratio === 1) return 'tie'
    return `tie${ratio > DOUBTFUL_TIE ? ', but unsure' : ''} (${formatChange(ratio)}, within noise)`
  }
  if (ratio === null) return 'slower'
  return `${ratio < 1.095 ? ratio.toFixed(2) : ratio < 99.95 ? ratio.toFixed(1) : formatInteger(Math.round(ratio))} times as slow`
}

/** A rank in a word, or as a factor. */
export function rankCell(rank: Rank | undefined): string {
  if (rank?.verdict !== 'slower' || rank.ratio === null) return rank?.verdict ?? ''
  return `${rank.ratio < 100 ? rank.ratio.toPrecision(3) : Math.round(rank.ratio)}×`
}

export const intervalPhrase = ({ interval }: ScoreFields): string =>
  interval ? formatPair(interval.low, '–', interval.high) : ''

/** Half the interval's width, as in ±2.5%. */
export const marginPhrase = ({ interval, stats }: Measured): string =>
  interval && stats.median > 0 ? `±${formatShare((interval.high - interval.low) / 2 / stats.median)}` : ''

export function samplePhrase({
  sampleSize: { outer, inner },
  forks,
  outliers,
  concurrency,
  discarded,
}: ScoreFields): string {
  const outlierCount = (outliers?.low ?? 0) + (outliers?.high ?? 0)
  return [
    `sample size ${formatInteger(outer)}`,
    inner === 1 ? 'each a single call' : `each the mean of ${formatInteger(inner)} calls`,
    concurrency && concurrency > 1 && `${formatInteger(concurrency)} in flight`,
    forks && `from ${forks.length} fresh process${forks.length === 1 ? '' : 'es'}`,
    outlierCount > 0 && `${plural(outlierCount, 'outlier')} kept`,
    discarded && `${formatInteger(discarded)} left out as disturbed`,
  ]
    .filter(Boolean)
    .join(', ')
}

export function spreadPhrase(figures: ScoreFields): string {
  const { percentiles, floor, interval, forks } = figures
  return [
    interval && `95% interval of the median ${intervalPhrase(figures)}`,
    !interval && (forks?.length ?? 0) > 1 && 'the processes differ too much for an interval',
    percentiles && `p99 of ${percentiles.of} ${formatTime(percentiles.p99)}`,
    floor !== undefined && `empty loop ${formatTime(floor)}`,
  ]
    .filter(Boolean)
    .join(', ')
}

export function throughputPhrase({ throughput: { bytesPerSecond, itemsPerSecond } = {} }: ScoreFields): string {
  return [
    bytesPerSecond !== undefined && `${formatBytes(bytesPerSecond)}/s`,
    itemsPerSecond !== undefined && `${formatCount(itemsPerSecond)} items/s`,
  ]
    .filter(Boolean)
    .join(', ')
}

/** Small counts have a decimal, since they are means over many calls. */
export const formatInstructions = (count: number): string =>
  count < 100 ? String(Math.round(count * 10) / 10) : formatInteger(Math.round(count))

export const formatCycles = (cycles: number): string => formatInstructions(Number(cycles.toPrecision(3)))

export const cyclesPhrase = ({ cycles }: ScoreFields): string =>
  cycles === undefined ? '' : `${formatCycles(cycles)} cycles`

export const instructionsPhrase = ({ instructions }: ScoreFields): string =>
  instructions === undefined ? '' : `${formatInstructions(instructions)} instructions per call`

export function memoryPhrase({ memory }: ScoreFields): string {
  if (!memory) return ''
  const { bytesPerCall, resultBytes, leakedBytes, collections, calls, gcShare, longestPause } = memory
  const pauses = collections > 0 ? `, ${formatShare(gcShare)} of the time, longest ${formatTime(longestPause)}` : ''
  const kept = [
    resultBytes !== undefined && `, ${formatBytes(resultBytes)} in the result`,
    leakedBytes !== undefined && `, ${formatBytes(leakedBytes)} leaked`,
  ]
  return `${formatBytes(bytesPerCall)} per call${kept.filter(Boolean).join('')}; ${plural(collections, 'collection')} in ${formatCount(calls)} calls${pauses}`
}

const KIND_LABELS: Partial<Record<HotFunction['kind'], string>> = { builtin: 'V8 builtin' }

export const whereOf = (hot: HotFunction): string => placeLabel(hot.place) || (KIND_LABELS[hot.kind] ?? '')

export const causePhrase = ({ kind, place, message }: Cause): string =>
  `${kind}${place ? ` at ${placeLabel(place)}` : ''}: ${message}`

/** Each of the project's functions, and then its hottest lines. */
export const userFunctionRows = ({
  own = [],
}: Profile): { share: number; name: string; where: string; isLine: boolean }[] =>
  own.flatMap(({ name, place, share, lines = [] }) => [
    { share, name, where: placeLabel(place), isLine: false },
    ...lines.map(({ line, text, share }) => ({ share, name: `line ${line}`, where: text, isLine: true })),
  ])

export const IMPORTS_TITLE = 'Packages and modules, by the time that they take to load'

/** The cells of a table: time, name, modules and the line that imports it. */
export const importRows = ({ imports = [] }: Profile): string[][] =>
  imports.map(({ time, name, modules, importedAt }) => [
    formatTime(time),
    name,
    plural(modules, 'module'),
    placeLabel(importedAt),
  ])

export const deoptimizationPhrases = ({ deoptimizations }: Profile): string[] =>
  deoptimizations.map(
    ({ name, reason, place, count }) =>
      `deoptimised${count > 1 ? ` ${count} times` : ''}: ${name}, ${reason}${place ? `, at ${placeLabel(place)}` : ''}`,
  )

export interface SummaryCount {
  label: string
  count: number
  /** A count above 0 is bad news. */
  bad: boolean
}

/** The summary's figures. The first three are always there. */
export function summaryCounts(results: Results): SummaryCount[] {
  const counts = tally(results)
  const optional = [
    { label: 'Files with errors', count: counts.fileErrors, bad: true },
    { label: 'Benchmarks with warnings', count: counts.warned, bad: false },
    { label: 'Skipped benchmarks', count: counts.skipped, bad: false },
    { label: 'Benchmarks that never ran', count: counts.neverRan, bad: false },
  ]
  return [
    { label: 'Completed benchmarks', count: counts.completed, bad: false },
    { label: 'Benchmarks with errors', count: counts.failed, bad: true },
    { label: 'Groups with errors', count: counts.groupErrors, bad: true },
    ...optional.filter(({ count }) => count > 0),
  ]
}

const INTERRUPTED = 'The run was interrupted; these are the results that had finished.'

export const runNotes = ({ interrupted, notes = [] }: Results): string[] =>
  interrupted ? [INTERRUPTED, ...notes] : notes

/** Each machine that measured something, or else the one that reports. */
export function machines({ benchmarks, environment }: Results): string[] {
  const used = benchmarks.flatMap((result) =>
    result.status !== 'skipped' && result.environment ? [result.environment] : [],
  )
  return [...new Set((used.length > 0 ? used : [environment]).map(describeEnvironment))]
}

export const tierPhrases = ({ tier }: Profile): string[] => (tier ? [`ended in ${tier}`] : [])
