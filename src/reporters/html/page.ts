import { describeEnvironment } from '../../results/environment.ts'
import {
  type BenchmarkResult,
  type CompletedBenchmark,
  type ErrorInfo,
  isCompleted,
  type Profile,
  type Results,
} from '../../results/model.ts'
import { fileKey, groupBy, isRanked, sectionKey } from '../../results/sections.ts'
import { formatDuration, formatInteger, formatPair, formatShare, formatTime } from '../../results/units.ts'
import { Stats } from '../../stats/stats.ts'
import { changePhrase, comparisonLists, comparisonTitle } from '../comparison.ts'
import * as phrases from '../phrases.ts'
import { listingLines } from '../terminal/profile-lines.ts'
import { PLAIN } from '../terminal/theme.ts'
import { comparisonBar, flameGraph, histogramChart, timelineChart } from './charts.ts'
import { html, Markup } from './markup.ts'
import { STYLE } from './style.ts'

const errorBlock = (title: string, { message, stack, place }: ErrorInfo) =>
  html`<p class="remark bad"><b>${title}</b>: ${message}${place && ` (${place})`}</p>${
    stack && html`<details><summary class="soft">Stack</summary><pre>${stack}</pre></details>`
  }`

const profileBlock = (profile: Profile) => html`<h4>Where the time goes</h4>${flameGraph(profile.calls)}
  <table>${profile.hot.map((hot) => html`<tr><td>${formatShare(hot.share)}<td>${hot.name}<td class="soft">${phrases.whereOf(hot)}`)}</table>
  ${[`Ended in ${profile.tier}.`, ...phrases.deoptimizationPhrases(profile), ...profile.notes].map((line) => html`<p class="soft">${line}</p>`)}
  ${profile.listings?.map((listing) => html`<pre>${listingLines(listing, PLAIN).join('\n')}</pre>`)}`

const changeLine = ({ change }: CompletedBenchmark) =>
  change &&
  html`<div class="change ${change.verdict}">${[changePhrase(change), ...(change.caveats ?? [])].join('; ')}</div>`

function detail(result: BenchmarkResult, namesMachine: boolean): Markup {
  if (result.status === 'skipped') return html`<p class="soft">${result.name}: skipped</p>`
  if (result.status === 'failed') return errorBlock(result.name, result.error)
  const stats = new Stats(result.samples)
  const facts = [
    phrases.samplePhrase(result),
    phrases.spreadPhrase(result),
    namesMachine && result.environment && describeEnvironment(result.environment),
  ]
  return html`<details open><summary><span class="name">${result.name}</span>
    <span class="median">median ${formatPair(stats.median, ' ± ', stats.iqr)}</span>
    <span class="mean">mean ${formatPair(stats.mean, ' ± ', stats.stdDev)}</span></summary>
    ${changeLine(result)}
    ${result.warnings.map(({ code, message }) => html`<p class="remark warning"><b>${code}</b>: ${message}</p>`)}
    <div class="charts">${histogramChart(stats)}${timelineChart(result, stats)}</div>
    ${[phrases.throughputPhrase(result), phrases.memoryPhrase(result)].map((fact) => fact && html`<p>${fact}</p>`)}
    <p class="soft">${facts.filter(Boolean).join('; ')}</p>
    ${result.profile && profileBlock(result.profile)}</details>`
}

function section(members: BenchmarkResult[], namesMachine: boolean): Markup {
  const first = members[0] as BenchmarkResult
  const ranked = isRanked(first) ? members.filter(isCompleted).sort((a, b) => a.stats.median - b.stats.median) : []
  const longest = ranked.reduce(
    (most, { stats, interval }) => Math.max(most, Math.min(interval?.high ?? 0, 2 * stats.median), stats.median),
    0,
  )
  const row = (
    result: CompletedBenchmark,
  ) => html`<div class="row"><span class="name">${result.name}</span>${comparisonBar(result, longest)}
    <b>${formatTime(result.stats.median)}</b><span class="soft">${result.rank && phrases.rankPhrase(result.rank)}${
      result.warnings.length > 0 && html` <span class="warning">⚠ see warning</span>`
    }</span></div>`
  const label = phrases.groupLabel(first)
  return html`<section>${label && html`<h3>${label}</h3>`}${ranked.map(row)}${members.map((result) => detail(result, namesMachine))}</section>`
}

/** One page with no script and nothing to fetch. */
export function formatHtml(results: Results): string {
  const { comparison, errors } = results
  const machines = phrases.machines(results)
  const counts = phrases
    .summaryCounts(results)
    .map(
      ({ label, count, bad }) =>
        html`<div><b class="${bad && count > 0 && 'bad'}">${formatInteger(count)}</b><span class="soft">${label}</span></div>`,
    )
  const files = [...groupBy(results.benchmarks, fileKey).values()].map(
    (inFile) => html`<h2>${phrases.fileLabel(inFile[0] as BenchmarkResult)}</h2>
      ${[...groupBy(inFile, sectionKey).values()].map((members) => section(members, machines.length > 1))}`,
  )
  const compared =
    comparison &&
    html`<section><h3>${comparisonTitle(comparison)}</h3>
      ${results.benchmarks.filter(isCompleted).map((result) => result.change && html`<div class="charts"><span>${phrases.fullName(result)}</span>${changeLine(result)}</div>`)}
      ${comparisonLists(comparison).map((line) => html`<p class="soft">${line}</p>`)}
      ${comparison.notes.map((note) => html`<p class="remark warning">${note}</p>`)}</section>`
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
    <title>Benchmarks</title><style>${new Markup(STYLE)}</style></head>
    <body><header><h1>Benchmarks</h1>${machines.map((machine) => html`<p class="soft">${machine}</p>`)}
    ${phrases.runNotes(results).map((note) => html`<p class="remark warning">${note}</p>`)}
    <div class="counts">${counts}<div><b>${formatDuration(results.durationMs ?? 0)}</b><span class="soft">Total time</span></div></div></header>
    <main>${compared}
    ${errors.length > 0 && html`<section>${errors.map((error) => errorBlock([phrases.fileLabel(error), error.group].filter(Boolean).join(' › ') || 'The run', error))}</section>`}
    ${files}</main>
    <footer>Times are per call; shorter is faster. A bar is the median and its whisker the 95% interval. In histograms the
    <span class="median">median</span> and the <span class="mean">mean</span> are marked, <span class="meanAndMedian">or both at once</span>;
    ± is the interquartile range and the standard deviation. Made by vitest-benchmark-runner.</footer></body></html>
  `.text
}
