// The chart of a comparison: each ratio with its interval against the threshold's band, and both sides' distributions.
import type { Change, Comparison } from '../../results/model.ts'
import type { Results } from '../../results/results.ts'
import { clamp } from '../../stats/basics.ts'
import { formatTime } from '../../text/units.ts'
import { factorOf, rangePhrase, ratioPhrase, sidesPhrase, verdictPhrase } from '../comparison/changes.ts'
import { digestOf, type Row } from '../comparison/digest.ts'
import { html, type Markup, withCode } from './markup.ts'
import { type Anchors, linkTo } from './overview.ts'
import { differentialFlameGraph } from './profile.ts'

/** Gives a ratio's place on the track, in percent. */
type Scale = (ratio: number) => number

/** The scale is even near 1 and ever tighter further out, so that the band stays in sight beside a factor of 100. */
function scaleFor(rows: Row[], threshold: number): { at: Scale; reach: number } {
  const limit = Math.log(1 + Math.max(threshold, 1) / 100)
  const furthest = rows.reduce((most, { result }) => Math.max(most, Math.log(factorOf(result.change.ratio))), 3 * limit)
  const bent = (log: number) => Math.asinh(log / (2 * limit))
  return { at: (ratio) => clamp(50 + (44 * bent(Math.log(ratio))) / bent(furthest), 0, 100), reach: Math.exp(furthest) }
}

function ratioTrack(change: Change, runThreshold: number, at: Scale): Markup {
  const { ratio, low, high, verdict, threshold = runThreshold } = change
  const span = (from: number, to: number) => html`left:${at(from)}%;width:${at(to) - at(from)}%`
  return html`<div class="ratio change ${verdict}" role="img" aria-label="${ratioPhrase(ratio)}, from ${ratioPhrase(low)} to ${ratioPhrase(high)}">
    <div class="threshold" style="${span(1 / (1 + threshold / 100), 1 + threshold / 100)}"></div>
    <div class="interval" style="${span(low, high)}"></div><div class="estimate" style="left:${at(ratio)}%"></div></div>`
}

const SHAPE = { width: 160, height: 30, bins: 32 }

/** The base above the line and the head below it, on one logarithmic axis. */
export function distributions({ quantiles }: Change): Markup | undefined {
  if (!quantiles) return undefined
  const { width, height, bins } = SHAPE
  const logs = [quantiles.old, quantiles.new].map((side) => side.map((ns) => Math.log(ns || Number.MIN_VALUE)))
  // At least a tenth across, or a hair's difference would fill the picture.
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
  return html`<svg class="shapes" viewBox="0 0 ${width} ${height}" preserveAspectRatio="none" role="img" aria-label="${label}"><title>${label}</title>
    ${counts.map((side, index) => html`<path class="${index === 0 ? 'old' : 'new'}" d="M0 ${height / 2}${outline(side, 2 * index - 1)}V${height / 2}z"/>`)}
    <path class="axis" d="M0 ${height / 2}H${width}"/></svg>`
}

function chart(rows: Row[], threshold: number, anchors: Anchors): Markup | false {
  const { at, reach } = scaleFor(rows, threshold)
  const row = ({ result, name, remarks }: Row) => {
    const { change } = result
    return html`<div class="compared"><div>${linkTo(result, anchors, name)}<div class="soft">${sidesPhrase(change)}</div></div>
      <div><b class="change ${change.verdict}">${verdictPhrase(change)}</b><div class="soft">${rangePhrase(change)}</div></div>
      ${ratioTrack(change, threshold, at)}<div>${distributions(change)}</div>${remarks.map((remark) => html`<p class="soft">${withCode(remark)}</p>`)}${differentialFlameGraph(change)}</div>`
  }
  const hasShapes = rows.some(({ result }) => result.change.quantiles)
  return (
    rows.length > 0 &&
    html`<div class="compared legend soft"><div></div><div></div><div class="ends"><span>${ratioPhrase(1 / reach)}</span><span>${ratioPhrase(reach)}</span></div>
      <div>${hasShapes && html`<span class="old">▲ base</span> <span class="new">▼ head</span>`}</div></div>${rows.map(row)}`
  )
}

export function comparisonSection(results: Results, comparison: Comparison, anchors: Anchors): Markup {
  const { changed, same, remarks } = digestOf(results, comparison)
  const { threshold, notes } = comparison
  return html`<section id="comparison">${chart(changed, threshold, anchors)}
    ${remarks.map((remark) => html`<p class="soft">${withCode(remark)}</p>`)}
    ${notes.map((note) => html`<p class="remark warning">${withCode(note)}</p>`)}
    ${same.length > 0 && html`<details><summary>${same.length} same</summary>${chart(same, threshold, anchors)}</details>`}</section>`
}
