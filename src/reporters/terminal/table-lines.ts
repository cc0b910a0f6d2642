// The `table` report: one aligned line for each benchmark.

import { alignColumns, indent, oneLine, widest, wrap } from '../../common/text/layout.ts'
import { formatBytes, formatTime } from '../../common/text/units.ts'
import {
  type BenchmarkResult,
  type CompletedBenchmark,
  isCompared,
  isCompleted,
  type Results,
} from '../../results/model.ts'
import { rankedTime } from '../../results/rank.ts'
import { fileKey, groupBy, sectionKey } from '../../results/sections.ts'
import { ascending, clamp, quantile } from '../../stats/basics.ts'
import { verdictLabelOf } from '../comparison/changes.ts'
import {
  fileLabel,
  formatCycles,
  formatInstructions,
  groupLabel,
  marginPhrase,
  rankCell,
  statusLabel,
  throughputPhrase,
} from '../phrases.ts'
import { distinctWarnings, warningKey } from '../shared-warnings.ts'
import { runtimeLines } from './ending-lines.ts'
import { blockFor } from './histogram.ts'
import { paint, type Theme, TONE_ROLES } from './theme.ts'

const SPARK_BINS = 10
/** This fraction of the samples at each end is clamped into the outermost bins. */
const SPARK_TAIL = 0.02
const MIN_NAME_COLUMNS = 16
const MARGIN = 4

function sparkline({ samples }: CompletedBenchmark): string {
  const sorted = ascending(samples)
  const [low, high] = [quantile(sorted, SPARK_TAIL), quantile(sorted, 1 - SPARK_TAIL)]
  const bins = sorted.map((value) =>
    clamp(Math.floor((SPARK_BINS * (value - low)) / (high - low || 1)), 0, SPARK_BINS - 1),
  )
  const counts = Array.from({ length: SPARK_BINS }, (_, index) => bins.filter((bin) => bin === index).length)
  return counts.map((count) => blockFor(count / Math.max(...counts)) ?? ' ').join('')
}

const paintedRank = ({ rank }: CompletedBenchmark, theme: Theme) =>
  paint(theme, rank?.verdict === 'slower' ? 'histogram' : 'good', rankCell(rank))

function changeCell(result: CompletedBenchmark, theme: Theme): string {
  const standing = isCompared(result) && verdictLabelOf(result, undefined)
  return standing ? paint(theme, TONE_ROLES[standing.tone], standing.label) : ''
}

interface Column {
  head: string
  right?: boolean
  /** On a narrow terminal, the columns that have this are left out, lowest first. */
  importance?: number
  cell(result: CompletedBenchmark, theme: Theme): string
}

const COLUMNS: Column[] = [
  { head: 'time', right: true, cell: (result) => formatTime(rankedTime(result)) },
  { head: '95%', right: true, cell: marginPhrase },
  {
    head: 'cycles',
    right: true,
    importance: 2,
    cell: ({ cycles }) => (cycles === undefined ? '' : formatCycles(cycles)),
  },
  {
    head: 'instructions',
    right: true,
    cell: ({ instructions }) => (instructions === undefined ? '' : formatInstructions(instructions)),
  },
  { head: 'rank', right: true, importance: 5, cell: paintedRank },
  { head: 'change', cell: changeCell },
  { head: 'throughput', right: true, importance: 4, cell: (result) => throughputPhrase(result).split(', ')[0] ?? '' },
  {
    head: 'memory',
    right: true,
    importance: 3,
    cell: ({ memory }) => (memory ? formatBytes(memory.bytesPerCall) : ''),
  },
  {
    head: 'result',
    right: true,
    importance: 2,
    cell: ({ memory }) => (memory?.resultBytes === undefined ? '' : formatBytes(memory.resultBytes)),
  },
  {
    head: 'leaked',
    right: true,
    importance: 4,
    cell: ({ memory }) => (memory?.leakedBytes ? formatBytes(memory.leakedBytes) : ''),
  },
  { head: 'spread', importance: 1, cell: (result, theme) => paint(theme, 'dim', sparkline(result)) },
]

export function tableLines(results: Results, theme: Theme): string[] {
  const { benchmarks } = results
  const shown = benchmarks.filter((result) => result.status !== 'skipped' || result.neverRan)
  const scored = shown.filter(isCompleted)
  const warned = distinctWarnings(scored)
  const keys = [...warned.keys()]
  const marks = ({ warnings }: CompletedBenchmark) =>
    paint(theme, 'warning', warnings.map((warning) => `!${keys.indexOf(warningKey(warning)) + 1}`).join(' '))
  const cellsOf = (result: BenchmarkResult, columns: Column[]) =>
    isCompleted(result)
      ? [...columns.map(({ cell }) => cell(result, theme)), marks(result)]
      : [paint(theme, result.status === 'failed' ? 'error' : 'dim', statusLabel(result)), ...columns.map(() => '')]
  const figuresIn = (columns: Column[]) =>
    alignColumns(
      [[...columns.map(({ head }) => head), ''], ...shown.map((result) => cellsOf(result, columns))],
      columns.flatMap(({ right }, index) => (right ? index : [])),
    )

  let columns = COLUMNS.filter(({ cell }, index) => index === 0 || scored.some((result) => cell(result, theme)))
  const room = () => theme.width - MARGIN - 2 - widest(figuresIn(columns))
  for (let least = 1; least <= COLUMNS.length && room() < MIN_NAME_COLUMNS; least++)
    columns = columns.filter(({ importance }) => importance !== least)
  const nameColumns = Math.max(1, Math.min(room(), widest(shown.map(({ name }) => oneLine(name)))))
  const [head = '', ...figures] = figuresIn(columns)
  const figuresOf = new Map(shown.map((result, index) => [result, figures[index] as string]))

  // A long name wraps rather than being cut, since its end may be what distinguishes it.
  const rowLines = (result: BenchmarkResult) => {
    const [first = '', ...rest] = wrap(oneLine(result.name), nameColumns)
    return [`${first}${' '.repeat(Math.max(0, nameColumns - widest([first])))}  ${figuresOf.get(result)}`, ...rest]
  }
  const sectionLines = (members: BenchmarkResult[]) => {
    const label = oneLine(groupLabel(members[0] as BenchmarkResult))
    const rows = members.flatMap(rowLines)
    return label ? [`  ${paint(theme, 'group', label)}`, ...indent(rows, MARGIN)] : indent(rows, MARGIN)
  }
  const files = [...groupBy(shown, fileKey).values()].flatMap((inFile) => {
    const sections = [...groupBy(inFile, sectionKey).values()]
    // Ungrouped benchmarks come first, or they would seem to belong to the group above them.
    const ordered = sections.toSorted((a, b) => Number(a[0]?.group !== null) - Number(b[0]?.group !== null))
    return [paint(theme, 'dim', oneLine(fileLabel(inFile[0] as BenchmarkResult))), ...ordered.flatMap(sectionLines)]
  })
  const explanations = [...warned.values()]
    .flatMap(({ title, message }, index) => wrap(oneLine(`!${index + 1} ${title}: ${message}`), theme.width))
    .map((line) => paint(theme, 'warning', line))
  if (shown.length === 0) return []
  const heading = ' '.repeat(MARGIN + nameColumns + 2) + paint(theme, 'dim', head)
  const byRuntime = runtimeLines(results, theme, marks)
  return [
    ...(byRuntime.length > 0 ? byRuntime : [heading, ...files, '']),
    ...explanations,
    ...(explanations.length > 0 ? [''] : []),
  ]
}
