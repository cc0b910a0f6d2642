// The page's first screen: what failed, what is fastest, and an index of everything.

import { formatBytes, formatTime } from '../../common/text/units.ts'
import {
  type BenchmarkResult,
  type Comparison,
  type CompletedBenchmark,
  type ErrorInfo,
  isCompared,
  isCompleted,
  type Results,
} from '../../results/model.ts'
import { baseFigure, figure, verdictLabelOf } from '../comparison/changes.ts'
import {
  description,
  errorLabel,
  errorSummary,
  fileLabel,
  formatCycles,
  formatInstructions,
  marginPhrase,
  sectionLabel,
  statusLabel,
} from '../phrases.ts'
import { type Content, html, type Markup } from './markup.ts'

/** The id of each benchmark's element in the page. */
export type Anchors = Map<BenchmarkResult, string>

export const linkTo = (result: BenchmarkResult, anchors: Anchors, text = description(result)): Markup =>
  html`<a href="#${anchors.get(result)}">${text}</a>`

const MAX_SHOWN = 20

/** A list whose tail opens on a click, so that one long list does not push the rest of the page away. */
export function shortList(items: Markup[]): Markup {
  const list = (some: Markup[]) => html`<ul>${some.map((item) => html`<li>${item}`)}</ul>`
  const rest = items.slice(MAX_SHOWN)
  return html`${list(items.slice(0, MAX_SHOWN))}${rest.length > 0 && html`<details><summary class="soft">${rest.length} more</summary>${list(rest)}</details>`}`
}

const panel = (title: string, items: Markup[], bad: boolean) =>
  items.length > 0 &&
  html`<section class="panel"><h3 class="${bad && 'bad'}">${title} <span class="soft">${items.length}</span></h3>${shortList(items)}</section>`

function reasonOf(error: ErrorInfo): Markup {
  const [first, ...rest] = errorSummary(error).split('\n')
  const more = rest.join('\n').replace(/^\n+/, '')
  return html`<div class="soft">${first}${error.place && ` (${error.place})`}</div>${more && html`<pre>${more}</pre>`}`
}

export function panels({ benchmarks, errors, comparison }: Results, anchors: Anchors): Markup {
  const failed = [
    ...benchmarks.flatMap((result) =>
      result.status === 'failed' ? html`${linkTo(result, anchors)}${reasonOf(result.error)}` : [],
    ),
    ...errors.map((error) => html`<a href="#errors">${errorLabel(error)}</a>${reasonOf(error)}`),
  ]
  const fastest = benchmarks
    .filter(isCompleted)
    .filter(({ rank }) => rank?.ratio === 1 && !comparison)
    .map(
      (result) =>
        html`<span class="soft">${sectionLabel(result)}:</span> ${linkTo(result, anchors, result.name)}${result.rank?.verdict === 'tie' && html` <span class="soft">(tie)</span>`}`,
    )
  return html`<div class="panels">${panel('Failed', failed, true)}${panel('Fastest', fastest, false)}</div>`
}

/** A cell's content, and the number that it sorts by. */
type Cell = [content: Content, key?: number | null | undefined]

type Columns = Record<string, (result: CompletedBenchmark) => Cell>

const SCORE_COLUMNS: Columns = {
  Median: ({ stats }) => [formatTime(stats.median), stats.median],
  '95%': (result) => [marginPhrase(result), Number.parseFloat(marginPhrase(result).slice(1))],
  Cycles: ({ cycles }) => [cycles !== undefined && formatCycles(cycles), cycles],
  Instructions: ({ instructions }) => [instructions !== undefined && formatInstructions(instructions), instructions],
  'Ranked at': ({ rank }) => [!!rank?.time && formatTime(rank.time), rank?.time],
  Rank: ({ rank }) => [
    rank && (rank.verdict === 'slower' ? `${Number(rank.ratio?.toPrecision(3) ?? 0) || ''}×` : rank.verdict),
    rank?.ratio,
  ],
}

const changeColumns = (comparison: Comparison): Columns => ({
  Change: (result) => {
    const standing = isCompared(result) && verdictLabelOf(result, comparison)
    return [standing && html`<span class="${standing.tone}">${standing.label}</span>`, result.change?.ratio]
  },
  Base: ({ change }) => [change && baseFigure(change), change?.old],
  Head: ({ change, stats }) =>
    change?.new === undefined ? [formatTime(stats.median), stats.median] : [figure(change, change.new), change.new],
})

const LAST_COLUMNS: Columns = {
  Memory: ({ memory }) => [memory && formatBytes(memory.bytesPerCall), memory?.bytesPerCall],
  Warnings: ({ warnings }) => [
    warnings.length > 0 && html`<span class="warning">${warnings.map(({ code }) => code).join(' ')}</span>`,
  ],
}

/** Extra words that the filter matches, besides the row's visible text. */
const termsOf = (result: BenchmarkResult) => [
  isCompared(result) && result.change.verdict,
  isCompleted(result) && result.rank?.verdict,
]

export function index({ benchmarks, comparison }: Results, anchors: Anchors): Markup {
  const scored = benchmarks.filter(isCompleted)
  const columns = Object.entries({
    ...(comparison ? changeColumns(comparison) : SCORE_COLUMNS),
    ...LAST_COLUMNS,
  }).filter(([, cell], column) => column === 0 || scored.some((result) => cell(result)[0]))
  const row = (result: BenchmarkResult) => {
    const status = html`<span class="${result.status === 'failed' ? 'bad' : 'soft'}">${statusLabel(result)}</span>`
    const cells = columns.map(
      ([, cell], column): Cell => (isCompleted(result) ? cell(result) : [column === 0 && status]),
    )
    return html`<tr data-terms="${termsOf(result).filter(Boolean).join(' ')}"><td>${linkTo(result, anchors)} <span class="soft">${fileLabel(result)}</span></td>${cells.map(
      ([content, key], column) =>
        html`<td data-head="${isCompleted(result) && columns[column]?.[0]}" data-key="${Number.isFinite(key) && String(key)}">${content}</td>`,
    )}</tr>`
  }
  return html`<section id="index" ${benchmarks.length === 0 && 'hidden'}><input id="filter" type="search" autocomplete="off" placeholder="Filter by name, file, verdict or warning" aria-label="Filter"><output id="matches" class="soft"></output>
    <table class="list"><thead><tr>${['Benchmark', ...columns.map(([head]) => head)].map((head) => html`<th><button>${head}</button></th>`)}</tr></thead>
    <tbody>${benchmarks.map(row)}</tbody></table></section>`
}
