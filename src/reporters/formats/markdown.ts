import { type BenchmarkResult, type CompletedBenchmark, isCompleted, type Results } from '../../results/model.ts'
import { fileKey, groupBy, sectionKey } from '../../results/sections.ts'
import { formatDuration, formatPair, formatShare } from '../../results/units.ts'
import { changePhrase, comparisonLists, comparisonTitle } from '../comparison.ts'
import * as phrases from '../phrases.ts'
import { withoutColor } from '../text.ts'

/** Keeps text from becoming markup, HTML, a table's edge, an emoji or a mention. */
const escaped = (text: string): string =>
  withoutColor(text)
    .replace(/[\\`*[\]|~$#!]|(?<![\p{L}\d])_|_(?![\p{L}\d])|:(?=[\w+-]+:|\/\/)/gu, '\\$&')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(/(?<!\w)@(?=\w)/g, '@<!-- -->')
    .replace(/\r\n?|\n/g, '<br>')

const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')

const list = (items: string[]): string => items.map((item) => `- ${item}`).join('\n')

function changeCell({ change }: CompletedBenchmark): string {
  if (!change) return ''
  const phrase = changePhrase(change)
  return [change.verdict === 'slower' ? `**${phrase}**` : phrase, ...(change.caveats ?? []).map(escaped)].join('<br>')
}

const COLUMNS: Record<string, (result: CompletedBenchmark) => string> = {
  'Median ± IQR': ({ stats }) => formatPair(stats.median, ' ± ', stats.iqr),
  '95% interval': phrases.intervalPhrase,
  'Mean ± SD': ({ stats }) => formatPair(stats.mean, ' ± ', stats.stdDev),
  Rank: ({ rank }) => (rank ? phrases.rankPhrase(rank) : ''),
  Change: changeCell,
  Throughput: phrases.throughputPhrase,
  Memory: phrases.memoryPhrase,
}

function details(result: BenchmarkResult): string[] {
  if (!isCompleted(result)) return []
  const { profile } = result
  if (!profile) return []
  const rows = profile.hot.map((hot) => [formatShare(hot.share), escaped(hot.name), escaped(phrases.whereOf(hot))])
  const facts = [`ended in ${profile.tier}`, ...phrases.deoptimizationPhrases(profile), ...profile.notes]
  return [
    `Hot functions of **${escaped(result.name)}**:`,
    table(['Share', 'Function', 'Where'], rows),
    list(facts.map(escaped)),
  ]
}

function remarks(result: BenchmarkResult): string[] {
  const name = escaped(result.name)
  if (result.status === 'failed')
    return [`❌ ${name}: ${escaped([result.error.message, result.error.place].filter(Boolean).join(' at '))}`]
  return isCompleted(result)
    ? result.warnings.map(({ code, message }) => `⚠️ ${name}, \`${code}\`: ${escaped(message)}`)
    : []
}

function section(members: BenchmarkResult[]): string[] {
  const scored = members.filter(isCompleted)
  const columns = Object.entries(COLUMNS).filter(([, cell], index) => index === 0 || scored.some(cell))
  const rows = members.map((result) => [
    escaped(result.name) + (isCompleted(result) && result.warnings.length > 0 ? ' ⚠️' : ''),
    ...columns.map(([, cell], index) => (isCompleted(result) ? cell(result) : index === 0 ? result.status : '')),
  ])
  const label = phrases.groupLabel(members[0] as BenchmarkResult)
  return [
    label && `#### ${escaped(label)}`,
    table(['Benchmark', ...columns.map(([head]) => head)], rows),
    list(members.flatMap(remarks)),
    ...members.flatMap(details),
  ]
}

/** GitHub-flavoured Markdown, for a pull request comment or a job summary. */
export function formatMarkdown(results: Results): string {
  const { comparison, errors } = results
  const counts = phrases
    .summaryCounts(results)
    .map(({ label, count, bad }) => (bad && count > 0 ? `**${label}: ${count}**` : `${label}: ${count}`))
  const files = [...groupBy(results.benchmarks, fileKey).values()].flatMap((inFile) => [
    `### ${escaped(phrases.fileLabel(inFile[0] as BenchmarkResult))}`,
    ...[...groupBy(inFile, sectionKey).values()].flatMap(section),
  ])
  const errorItems = errors.map(
    (error) => `❌ ${escaped([phrases.fileLabel(error), error.group, error.message].filter(Boolean).join(' › '))}`,
  )
  const blocks = [
    '## Benchmarks',
    ...phrases.runNotes(results).map((note) => `**${escaped(note)}**`),
    [...counts, `Total time: ${formatDuration(results.durationMs ?? 0)}`].join(' · '),
    comparison ? `${escaped(comparisonTitle(comparison))}. A change is the new time over the old.` : '',
    comparison
      ? list([...comparisonLists(comparison), ...comparison.notes.map((note) => `⚠️ ${note}`)].map(escaped))
      : '',
    list(errorItems),
    ...files,
    `Measured on ${phrases.machines(results).map(escaped).join('; ')}.`,
  ]
  return `${blocks.filter(Boolean).join('\n\n')}\n`
}
