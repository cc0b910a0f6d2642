import { oneLineMessage } from '../../common/errors/error-info.ts'
import {
  formatDuration,
  formatPair,
  formatShare,
  formatTime,
  listed,
  plural,
  shortened,
} from '../../common/text/units.ts'
import {
  type BenchmarkHistory,
  type BenchmarkResult,
  type Comparison,
  type CompletedBenchmark,
  type HistoryPoint,
  type HistoryStep,
  hasFailed,
  isAskedFor,
  isCompleted,
  type Results,
} from '../../results/model.ts'
import { fileKey, groupBy, sectionKey } from '../../results/sections.ts'
import { baseFigure, headFigure, remarksOn } from '../comparison/changes.ts'
import { digestOf, type Row } from '../comparison/digest.ts'
import { headline, termsOf } from '../comparison/headline.ts'
import { crossingPhrases, growthRows, growthTitle } from '../growth.ts'
import {
  commitLookup,
  commitPhrase,
  HISTORY_LIMITS,
  historyCounts,
  historyRemarks,
  historyTitle,
  overallPhrase,
  pointPhrase,
  stepPhrase,
  stepPlace,
} from '../history.ts'
import * as phrases from '../phrases.ts'
import { runtimeRows } from '../runtimes.ts'
import { distinctWarnings, type SharedWarning } from '../shared-warnings.ts'
import { escaped, folded, list, table, withCode, withinLimit } from './markdown-syntax.ts'

const COLUMNS: Record<string, (result: CompletedBenchmark) => string> = {
  'Median ± IQR': ({ stats }) => formatPair(stats.median, ' ± ', stats.iqr),
  '95% interval': phrases.intervalPhrase,
  'Mean ± SD': ({ stats }) => formatPair(stats.mean, ' ± ', stats.stdDev),
  Cycles: ({ cycles }) => (cycles === undefined ? '' : phrases.formatCycles(cycles)),
  Instructions: ({ instructions }) => (instructions === undefined ? '' : phrases.formatInstructions(instructions)),
  'Ranked at': ({ rank }) => (rank?.time ? formatTime(rank.time) : ''),
  Rank: ({ rank }) => (rank ? phrases.rankPhrase(rank) : ''),
  Throughput: phrases.throughputPhrase,
  Memory: phrases.memoryPhrase,
}

function details(result: BenchmarkResult): string[] {
  if (!isCompleted(result)) return []
  const { profile } = result
  if (!profile) return []
  const rows = profile.hot.map((hot) => [formatShare(hot.share), escaped(hot.name), escaped(phrases.whereOf(hot))])
  const facts = [...phrases.tierPhrases(profile), ...phrases.deoptimizationPhrases(profile), ...profile.notes]
  const own = phrases
    .userFunctionRows(profile)
    .map(({ share, name, where, isLine }) => [
      formatShare(share),
      escaped(`${isLine ? '↳ ' : ''}${name}`),
      escaped(where),
    ])
  const causes = (profile.causes ?? []).map((cause) => escaped(phrases.causePhrase(cause)))
  const imports = phrases.importRows(profile).map((cells) => cells.map(escaped))
  return [
    ...(imports.length > 0
      ? [
          `Imports of **${escaped(result.name)}**:`,
          table(['Time', 'Package or module', 'Size', 'Imported at'], imports),
        ]
      : []),
    ...(own.length > 0
      ? [`Your functions in **${escaped(result.name)}**:`, table(['Share', 'Function', 'Where'], own)]
      : []),
    ...(causes.length > 0 ? [list(causes)] : []),
    `Hot functions of **${escaped(result.name)}**:`,
    table(['Share', 'Function', 'Where'], rows),
    list(facts.map(escaped)),
  ]
}

function failure(result: BenchmarkResult): string[] {
  if (result.status !== 'failed') return []
  const { message, place } = result.error
  return [`❌ ${escaped(result.name)}: ${escaped([message, place].filter(Boolean).join(' at '))}`]
}

const warningMarks = (result: BenchmarkResult) =>
  isCompleted(result) ? result.warnings.map(({ code }) => ` ⚠️ ${withCode(`\`${code}\``)}`).join('') : ''

const warningItem = ({ title, message }: SharedWarning, names: string) =>
  `⚠️ **${escaped(title)}** (${escaped(names)}): ${withCode(message)}`

const warningList = ({ benchmarks }: Results) =>
  list(
    Array.from(distinctWarnings(benchmarks).values(), (warning) =>
      warningItem(warning, listed(warning.results.map(phrases.description))),
    ),
  )

function section(members: BenchmarkResult[]): string[] {
  const scored = members.filter(isCompleted)
  const columns = Object.entries(COLUMNS).filter(([, cell], index) => index === 0 || scored.some(cell))
  const rows = members.map((result) => [
    escaped(result.name) + warningMarks(result),
    ...columns.map(([, cell], index) =>
      isCompleted(result) ? cell(result) : index === 0 ? phrases.statusLabel(result) : '',
    ),
  ])
  const label = phrases.groupLabel(members[0] as BenchmarkResult)
  return [
    label && `#### ${escaped(label)}`,
    table(['Benchmark', ...columns.map(([head]) => head)], rows),
    list(members.flatMap(failure)),
    ...members.flatMap(details),
  ]
}

const SIGNS = { bad: '🔴 ', warning: '⚠️ ', good: '🟢 ', plain: '' }

function changeTable(rows: Row[]): string {
  const cells = rows.map(({ name, label, detail, tone, remarks, result: { change } }) => [
    [escaped(name), ...remarks.map((remark) => `<sub>${withCode(remark)}</sub>`)].join('<br>'),
    (tone === 'plain' ? escaped(label) : `${SIGNS[tone]}**${escaped(label)}**`) + (detail && ` (${detail})`),
    baseFigure(change),
    headFigure(change),
  ])
  return rows.length > 0 ? table(['Benchmark', 'Change', 'Base', 'Head'], cells) : ''
}

function failureList({ benchmarks, errors }: Results): string {
  const failures = [
    ...benchmarks.flatMap((result) =>
      hasFailed(result) ? `${phrases.fullName(result)}: ${oneLineMessage(result.error)}` : [],
    ),
    ...errors.map((error) => `${phrases.errorLabel(error)} › ${oneLineMessage(error)}`),
  ]
  return list(failures.map((text) => `❌ ${escaped(text)}`))
}

const noteBlocks = (results: Results) => phrases.runNotes(results).map((note) => `**${withCode(note)}**`)

function comparisonBlocks(results: Results, comparison: Comparison): string[] {
  const { changed, same, remarks, notes } = digestOf(results, comparison)
  return [
    `## ${escaped(headline(results, comparison))}`,
    changeTable(changed),
    failureList(results),
    list(remarks.map(({ text, tone }) => SIGNS[tone] + withCode(text))),
    ...folded(`${same.length} same`, [changeTable(same)]),
    ...folded(plural(notes.length, 'note'), [list(notes.map(withCode))]),
  ]
}

function historyBlocks({ history }: Results): string[] {
  if (!history) return []
  const commitOf = commitLookup(history)
  const each = (blocksOf: (one: BenchmarkHistory) => string[]) =>
    history.benchmarks.flatMap((one) => [
      `**${escaped(phrases.fullName(one))}**: ${overallPhrase(one)}`,
      ...blocksOf(one),
    ])
  const stepItem = (step: HistoryStep) =>
    [`**${stepPhrase(step)}** ${escaped(stepPlace(step, commitOf))}`, ...remarksOn(step).map(withCode)].join('<br>')
  const pointRow = (point: HistoryPoint) => [escaped(commitPhrase(commitOf(point.commit))), pointPhrase(point)]
  return [
    `${escaped(historyTitle(history))}. ${historyCounts(history)}. ${HISTORY_LIMITS}`,
    ...each((one) => [
      list([...one.steps.map(stepItem), ...historyRemarks(one, commitOf).map((remark) => `⚠️ ${escaped(remark)}`)]),
    ]),
    ...folded(
      'All points',
      each(({ points }) => [table(['Commit', 'Over the oldest'], points.map(pointRow))]),
    ),
  ]
}

const growthBlocks = ({ growth = [] }: Results): string[] =>
  growth.flatMap((series) => {
    const [head = [], ...rows] = growthRows(series).map((row) => row.map(escaped))
    return [`### ${escaped(growthTitle(series))}`, table(head, rows), list(crossingPhrases(series).map(escaped))]
  })

function scoreBlocks(results: Results): string[] {
  const counts = phrases
    .summaryCounts(results)
    .filter(({ count }, index) => index === 0 || count > 0)
    .map(({ label, count, bad }) => (bad ? `**${label}: ${count}**` : `${label}: ${count}`))
  const files = [...groupBy(results.benchmarks.filter(isAskedFor), fileKey).values()].flatMap((inFile) => [
    `### ${escaped(phrases.fileLabel(inFile[0] as BenchmarkResult))}`,
    ...[...groupBy(inFile, sectionKey).values()].flatMap(section),
  ])
  const [runtimeHead, ...byRuntime] = runtimeRows(results).map((row) => row.map(escaped))
  const scores = [runtimeHead ? table(runtimeHead, byRuntime) : '', ...files, ...growthBlocks(results)]
  return [
    '## Benchmarks',
    ...noteBlocks(results),
    counts.join(' · '),
    failureList(results),
    ...historyBlocks(results),
    warningList(results),
    ...(results.history ? folded('All scores', scores) : scores),
  ]
}

/** Caps each part of the footer, which is never cut, so that the report stays within GitHub's size limit. */
const LONGEST_TERM = 100

/** GitHub-flavoured Markdown, for a pull request comment or a job summary. */
export function formatMarkdown(results: Results): string {
  const { comparison, durationMs = 0 } = results
  const blocks = comparison ? comparisonBlocks(results, comparison) : scoreBlocks(results)
  const terms = [
    ...(comparison ? termsOf(comparison) : []).map(([label, text]) => `${label}: ${text}`),
    `${formatDuration(durationMs)} on ${listed(phrases.machines(results))}`,
  ]
  const ending = terms.map((term) => escaped(shortened(term, LONGEST_TERM))).join(' · ')
  return withinLimit(blocks.filter(Boolean).join('\n\n'), `\n\n<sub>${ending}</sub>\n`)
}
