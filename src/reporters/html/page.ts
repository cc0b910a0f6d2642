import { createHash } from 'node:crypto'
import { formatDuration, formatInteger, formatPair, formatTime, listed } from '../../common/text/units.ts'
import { describeEnvironment } from '../../results/environment.ts'
import {
  type BenchmarkResult,
  type CompletedBenchmark,
  type ErrorInfo,
  isAskedFor,
  isCompleted,
  type Results,
  type Warning,
} from '../../results/model.ts'
import { rankedTime } from '../../results/rank.ts'
import { fileKey, groupBy, isRanked, sectionKey } from '../../results/sections.ts'
import { Stats } from '../../stats/stats.ts'
import { countsPhrase, sidesLabel, termsOf } from '../comparison/headline.ts'
import * as phrases from '../phrases.ts'
import { runtimeRows } from '../runtimes.ts'
import { distinctWarnings, type SharedWarning, warningKey } from '../shared-warnings.ts'
import { comparisonBar, histogramChart, processChart, timelineChart } from './charts.ts'
import { comparisonSection } from './comparison.ts'
import { growthSection } from './growth-chart.ts'
import { historySection } from './history-chart.ts'
import { html, Markup, withCode } from './markup.ts'
import { type Anchors, index, linkTo, panels, shortList } from './overview.ts'
import { profileBlock } from './profile.ts'
import { SCRIPT } from './script.ts'
import { STYLE } from './style.ts'

const errorBlock = (title: string, { message, stack, place }: ErrorInfo) =>
  html`<p class="remark bad"><b>${title}</b>${place && ` (${place})`}</p><pre>${message}</pre>${
    stack && html`<details><summary class="soft">Stack</summary><pre>${stack}</pre></details>`
  }`

/** What holds for the whole page. */
interface Page {
  anchors: Anchors
  /** The keys of the warnings, in the order in which the page explains them. */
  warningKeys: string[]
  namesMachine: boolean
  /** A short report shows all its charts at once. */
  open: boolean
  compares: boolean
}

const MAX_OPEN = 12

function figuresOf(result: CompletedBenchmark, namesMachine: boolean): [summary: Markup, charts: Markup] {
  const { environment } = result
  const stats = new Stats(result.samples)
  const facts = [
    phrases.cyclesPhrase(result),
    phrases.samplePhrase(result),
    phrases.spreadPhrase(result),
    namesMachine && environment && describeEnvironment(environment),
  ]
  return [
    html`<span class="median">median ${formatPair(stats.median, ' ± ', stats.iqr)}</span>
      <span class="mean">mean ${formatPair(stats.mean, ' ± ', stats.stdDev)}</span>`,
    html`<div class="charts">${histogramChart(stats)}${result.forks && processChart(result)}${timelineChart(result, stats)}</div>
      <p class="soft">${facts.filter(Boolean).join('; ')}</p>`,
  ]
}

/** A score's warnings, instruction count, throughput, memory and profile. */
function factsOf(result: CompletedBenchmark, { warningKeys }: Page): Markup {
  const link = (warning: Warning) =>
    html`<p class="remark warning"><a href="#w${warningKeys.indexOf(warningKey(warning))}">warning ${warning.code}</a></p>`
  const facts = [phrases.instructionsPhrase(result), phrases.throughputPhrase(result), phrases.memoryPhrase(result)]
  return html`${result.warnings.map(link)}${facts.map((fact) => fact && html`<p>${fact}</p>`)}${result.profile && profileBlock(result.profile)}`
}

/** It shows the full name, because links jump straight to it. */
function detail(result: BenchmarkResult, page: Page): Markup {
  const [id, name] = [page.anchors.get(result), phrases.description(result)]
  if (result.status === 'skipped') return html`<p id="${id}" class="soft">${name}: ${phrases.statusLabel(result)}</p>`
  if (result.status === 'failed') return html`<div id="${id}">${errorBlock(name, result.error)}</div>`
  const [summary, charts] = figuresOf(result, page.namesMachine)
  return html`<details id="${id}" ${page.open && 'open'}><summary><span class="name">${name}</span> ${summary}</summary>
    ${charts}${factsOf(result, page)}</details>`
}

function section(members: BenchmarkResult[], page: Page): Markup {
  const first = members[0] as BenchmarkResult
  const ranked =
    isRanked(first) && !page.compares ? members.filter(isCompleted).sort((a, b) => rankedTime(a) - rankedTime(b)) : []
  const longest = ranked.reduce(
    (most, one) => Math.max(most, Math.min(one.interval?.high ?? 0, 2 * one.stats.median), rankedTime(one)),
    0,
  )
  const row = (
    result: CompletedBenchmark,
  ) => html`<div class="row"><span class="name">${result.name}</span>${comparisonBar(result, longest)}
    <b>${formatTime(rankedTime(result))}</b><span class="soft">${result.rank && phrases.rankPhrase(result.rank)}${
      result.warnings.length > 0 && html` <span class="warning">⚠ see warning</span>`
    }</span></div>`
  const label = phrases.groupLabel(first)
  return html`<section>${label && html`<h3>${label}</h3>`}${ranked.map(row)}${members.map((result) => detail(result, page))}</section>`
}

function runtimeSection(results: Results): Markup | undefined {
  const [head, ...rows] = runtimeRows(results)
  const row = ([name, ...cells]: string[]) =>
    html`<tr><td>${name}</td>${cells.map((cell, column) => html`<td data-head="${head?.[column + 1]}">${cell}</td>`)}</tr>`
  return (
    head &&
    html`<section><h3>Runtimes</h3><table class="list"><tr>${head.map((cell) => html`<th>${cell}</th>`)}</tr>${rows.map(row)}</table></section>`
  )
}

function warningSection(warnings: SharedWarning[], anchors: Anchors): Markup | false {
  const explained = ({ title, message, results }: SharedWarning, place: number) =>
    html`<div id="w${place}"><p class="remark warning"><b>${title}</b>: ${withCode(message)}</p>
    ${shortList(results.map((result) => linkTo(result, anchors)))}</div>`
  return warnings.length > 0 && html`<section id="warnings"><h3>Warnings</h3>${warnings.map(explained)}</section>`
}

const dateOf = ({ startedAt }: Results) => startedAt?.replace(/T(\d+:\d+:\d+).*/, ' $1 UTC')

/** The distinguishing part comes first, because a browser tab shows only the start of a title. */
function titleOf(results: Results): string {
  const { comparison, history, benchmarks } = results
  const files = [...new Set(benchmarks.map(({ file }) => file.replace(/.*\//, '')))]
  const subject = comparison ? countsPhrase(results, comparison) : (history?.range ?? listed(files))
  return [subject, dateOf(results), 'Benchmarks'].filter(Boolean).join(' · ')
}

function header(results: Results): Markup {
  const { comparison, durationMs = 0 } = results
  const counts = phrases
    .summaryCounts(results)
    .map(
      ({ label, count, bad }) =>
        html`<span class="${bad && count > 0 && 'bad'}">${label}: <b>${formatInteger(count)}</b></span>`,
    )
  const terms =
    comparison &&
    termsOf(comparison).map(([label, text]) => html`<span><span class="soft">${label}</span> ${text}</span>`)
  return html`<header><h1>${comparison ? html`${countsPhrase(results, comparison)} <small>${sidesLabel(comparison)}</small>` : 'Benchmarks'}</h1><p class="counts">${terms ?? counts}</p>
    <p class="soft">${[dateOf(results), `${formatDuration(durationMs)} on ${phrases.machines(results).join('; ')}`].filter(Boolean).join(', ')}</p>
    ${(comparison ? [] : phrases.runNotes(results)).map((note) => html`<p class="remark warning">${withCode(note)}</p>`)}</header>`
}

const SCORE_KEY = html`A bar is the median and its whisker the 95% interval. In histograms the <span class="median">median</span> and the
  <span class="mean">mean</span> are marked, <span class="meanAndMedian">or both at once</span>; ± is the interquartile range and the standard deviation.`

/** One self-contained page. Its content security policy allows only its own script. */
export function formatHtml(given: Results): string {
  const results = { ...given, benchmarks: given.benchmarks.filter(isAskedFor) }
  const { benchmarks, errors, comparison, growth = [] } = results
  const anchors: Anchors = new Map(benchmarks.map((result, place) => [result, `b${place + 1}`]))
  const warnings = [...distinctWarnings(benchmarks).values()]
  const page = {
    anchors,
    warningKeys: warnings.map(warningKey),
    namesMachine: phrases.machines(results).length > 1,
    open: benchmarks.length <= MAX_OPEN && !comparison,
    compares: !!comparison,
  }
  // A benchmark that has a verdict is shown in the comparison section instead.
  const others = benchmarks.filter((result) => !(comparison && isCompleted(result) && result.change))
  const files = [...groupBy(others, fileKey).values()].map(
    (inFile) => html`<h2>${phrases.fileLabel(inFile[0] as BenchmarkResult)}</h2>
      ${[...groupBy(inFile, sectionKey).values()].map((members) => section(members, page))}`,
  )
  const scriptHash = createHash('sha256').update(SCRIPT).digest('base64')
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
    <title>${titleOf(results)}</title><style>${new Markup(STYLE)}</style></head>
    <body>${header(results)}
    <main>${historySection(results.history)}${panels(results, anchors)}${comparison ? comparisonSection(results, comparison, anchors, (result) => factsOf(result, page)) : runtimeSection(results)}${warningSection(warnings, anchors)}${index(results, anchors)}
    ${errors.length > 0 && html`<section id="errors">${errors.map((error) => errorBlock(phrases.errorLabel(error), error))}</section>`}
    ${growth.map(growthSection)}${files}</main>
    <footer>Times are per call; shorter is faster. ${!comparison && SCORE_KEY} Made by vitest-benchmark-runner.</footer>
    <script>${new Markup(SCRIPT)}</script></body></html>
  `.text
}
