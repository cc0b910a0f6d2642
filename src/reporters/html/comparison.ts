// The chart of a comparison: each ratio and its interval against the threshold band, and both sides' distributions.

import { formatTime, plural } from '../../common/text/units.ts'
import {
  type Change,
  type Comparison,
  type CompletedBenchmark,
  isCompleted,
  type Results,
} from '../../results/model.ts'
import { clamp } from '../../stats/basics.ts'
import { factorOf, ratioPhrase, sidesPhrase } from '../comparison/changes.ts'
import { digestOf, type Row } from '../comparison/digest.ts'
import { html, type Markup, withCode } from './markup.ts'
import { type Anchors, linkTo } from './overview.ts'
import { differentialFlameGraph } from './profile.ts'

/** Gives a ratio's place on the track, in percent. */
type Scale = (ratio: number) => number

/** asinh of the log ratio: near-linear around 1 and compressed further out, so the band stays visible next to 100×. */
function scaleFor(rows: Row[], threshold: number): { at: Scale; reach: number } {
  const limit = Math.log(1 + Math.max(threshold, 1) / 100)
  const furthest = rows.reduce((most, { result }) => Math.max(most, Math.log(factorOf(result.change.ratio))), 3 * limit)
  const warp = (log: number) => Math.asinh(log / (2 * limit))
  return { at: (ratio) => clamp(50 + (44 * warp(Math.log(ratio))) / warp(furthest), 0, 100), reach: Math.exp(furthest) }
}

function ratioTrack({ result: { change }, tone }: Row, runThreshold: number, at: Scale): Markup {
  const { ratio, low, high, threshold = runThreshold } = change
  const span = (from: number, to: number) => html`left:${at(from)}%;width:${at(to) - at(from)}%`
  return html`<div class="ratio ${tone}" role="img" aria-label="${ratioPhrase(ratio)}, from ${ratioPhrase(low)} to ${ratioPhrase(high)}">
    <div class="threshold" style="${span(1 / (1 + threshold / 100), 1 + threshold / 100)}"></div>
    <div class="interval" style="${span(low, high)}"></div><div class="estimate" style="left:${at(ratio)}%"></div></div>`
}

const SHAPE = { width: 160, height: 30, bins: 32 }

/** The base above the line and the head below it, on one logarithmic axis. */
function distributions({ quantiles }: Change): Markup | undefined {
  if (!quantiles) return undefined
  const { width, height, bins } = SHAPE
  const logs = [quantiles.old, quantiles.new].map((side) => side.map((ns) => Math.log(ns || Number.MIN_VALUE)))
  // The axis spans at least 10%, or a tiny difference would fill the chart.
  const [least, most] = [Math.min(...logs.flat()) - 0.05, Math.max(...logs.flat()) + 0.05]
  const counts = logs.map((side) =>
    Array.from(
      { length: bins },
      (_, bin) => side.filter((log) => Math.floor((bins * (log - least)) / (most - least)) === bin).length,
    ),
  )
  const outline = (side: number[], direction: number) =>
    side.map(
      (count, bin) =>
        html`V${(height / 2) * (1 + (direction * count) / Math.max(...side))}H${((bin + 1) * width) / bins}`,
    )
  const range = (side: number[]) => `${formatTime(Math.min(...side))} to ${formatTime(Math.max(...side))}`
  const label = `Samples of the base, ${range(quantiles.old)}, and of the head, ${range(quantiles.new)}`
  const ends = [Math.exp(least), Math.exp(most)].map((ns) => html`<span>${formatTime(ns)}</span>`)
  return html`<svg class="shapes" viewBox="0 0 ${width} ${height}" preserveAspectRatio="none" role="img" aria-label="${label}"><title>${label}</title>
    ${counts.map((side, index) => html`<path class="${index === 0 ? 'old' : 'new'}" d="M0 ${height / 2}${outline(side, 2 * index - 1)}V${height / 2}z"/>`)}
    <path class="axis" d="M0 ${height / 2}H${width}"/></svg><div class="ends soft">${ends}</div>`
}

const KEY = html`<p class="soft">A dot is the head’s time over the base’s, its line the interval, and the grey band the threshold. The scale
  tightens towards its ends. Beside it are the samples: the base’s above the line, and the head’s below.</p>`

type Facts = (result: CompletedBenchmark) => Markup

function chart(rows: Row[], threshold: number, anchors: Anchors, factsOf: Facts): Markup | false {
  const { at, reach } = scaleFor(rows, threshold)
  const row = (one: Row) => {
    const { result, name, label, detail, tone, remarks } = one
    const { change } = result
    // A failed benchmark's anchor is on its error instead.
    const id = isCompleted(result) && html`id="${anchors.get(result)}"`
    return html`<div class="compared" ${id}><div>${linkTo(result, anchors, name)}<div class="soft">${sidesPhrase(change)}</div></div>
      <div><b class="${tone}">${label}</b><div class="soft">${detail}</div></div>
      ${ratioTrack(one, threshold, at)}<div>${distributions(change)}</div>${remarks.map((remark) => html`<p class="soft">${withCode(remark)}</p>`)}
      ${differentialFlameGraph(change)}${isCompleted(result) && factsOf(result)}</div>`
  }
  const hasShapes = rows.some(({ result }) => result.change.quantiles)
  return (
    rows.length > 0 &&
    html`<div class="compared legend soft"><div></div><div></div><div class="ends"><span>${ratioPhrase(1 / reach)}</span><span>1×</span><span>${ratioPhrase(reach)}</span></div>
      <div>${hasShapes && html`<span class="old">▲ base</span> <span class="new">▼ head</span>`}</div></div>${rows.map(row)}`
  )
}

export function comparisonSection(results: Results, comparison: Comparison, anchors: Anchors, factsOf: Facts): Markup {
  const { changed, same, remarks, notes } = digestOf(results, comparison)
  const chartOf = (rows: Row[]) => chart(rows, comparison.threshold, anchors, factsOf)
  const noteList = notes.map((note) => html`<p class="soft">${withCode(note)}</p>`)
  return html`<section id="comparison">${chartOf(changed)}
    ${remarks.map(({ text, tone }) => html`<p class="${tone === 'plain' ? 'soft' : `remark ${tone}`}">${withCode(text)}</p>`)}
    ${same.length > 0 && html`<details><summary>${same.length} same</summary>${chartOf(same)}</details>`}
    ${notes.length > 0 && html`<details><summary>${plural(notes.length, 'note')}</summary>${noteList}</details>`}
    ${changed.length + same.length > 0 && KEY}</section>`
}
