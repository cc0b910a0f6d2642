import { formatFactor } from '../../common/text/units.ts'
import type { BenchmarkHistory, History } from '../../results/model.ts'
import { remarksOn } from '../comparison/changes.ts'
import {
  type CommitOf,
  commitLookup,
  commitName,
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
import { description, fileLabel } from '../phrases.ts'
import { html, type Markup } from './markup.ts'

const [WIDTH, HEIGHT] = [440, 150]
const PLOT = { left: 60, right: WIDTH - 10, top: 18, bottom: HEIGHT - 8 }

/** The ratio is on a logarithmic axis, which spans twice the threshold each way or more, so that noise looks flat. */
function chart(
  { points, steps, skipped }: BenchmarkHistory,
  { length, threshold, commits }: History,
  commitOf: CommitOf,
): Markup {
  const least = Math.max(1.01, 1 + threshold / 50)
  const [bottom, top] = [
    Math.min(1 / least, ...points.map(({ ratio }) => ratio / least)),
    Math.max(least, ...points.map(({ ratio }) => ratio * least)),
  ]
  const xAt = (position: number) => PLOT.left + ((PLOT.right - PLOT.left) * position) / Math.max(1, length - 1)
  const x = (sha: string) => xAt(commitOf(sha).position)
  const y = (ratio: number) =>
    PLOT.bottom - (PLOT.bottom - PLOT.top) * Math.min(1, Math.max(0, Math.log(ratio / bottom) / Math.log(top / bottom)))
  // Up to a step, the cost is that of the point before it.
  const outline = (field: 'ratio' | 'low' | 'high') =>
    points.flatMap((point, index) => {
      const [step, previous] = [steps.find(({ commit }) => commit === point.commit), points[index - 1]]
      return [
        ...(step && previous ? [html`${x(step.before)},${y(previous[field])} `] : []),
        html`${x(point.commit)},${y(point[field])} `,
      ]
    })
  const extremes = [Math.min(...points.map(({ ratio }) => ratio)), Math.max(...points.map(({ ratio }) => ratio))]
  const levels = [1, ...extremes.filter((ratio) => Math.abs(y(ratio) - y(1)) > 14)]
  const ends = [commits[0], commits.at(-1)].map(
    (commit) => commit && html`<span>${commit.tag ?? commitName(commit)}, ${commit.date.slice(0, 10)}</span>`,
  )
  return html`<figure><svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="Cost over that of the oldest commit">
    ${levels.map((ratio) => html`<path class="axis" d="M${PLOT.left} ${y(ratio)}H${PLOT.right}"/><text class="end" x="${PLOT.left - 6}" y="${y(ratio) + 4}">${formatFactor(ratio)}</text>`)}
    <polygon class="band" points="${outline('high')}${outline('low').reverse()}"/>
    ${steps.map((step, index) => html`<g class="step ${step.verdict}"><title>${stepPlace(step, commitOf)}</title><path d="M${x(step.commit)} ${PLOT.top - 4}V${PLOT.bottom}"/><text x="${x(step.commit)}" y="10">${index + 1}</text></g>`)}
    ${skipped.map(({ commit }) => html`<text x="${x(commit)}" y="${PLOT.bottom}">×<title>cannot run: ${commitPhrase(commitOf(commit))}</title></text>`)}
    <g class="curve median"><polyline points="${outline('ratio')}"/>
    ${points.map((point) => html`<circle cx="${x(point.commit)}" cy="${y(point.ratio)}" r="2.5"><title>${pointPhrase(point)}: ${commitPhrase(commitOf(point.commit))}</title></circle>`)}</g>
    </svg><figcaption>${ends}</figcaption></figure>`
}

/** Benchmarks are sorted by their worst slowdown, largest first. */
export function historySection(history: History | undefined): Markup | undefined {
  if (!history) return undefined
  const commitOf = commitLookup(history)
  const worstStep = ({ steps }: BenchmarkHistory) => Math.max(0, ...steps.map(({ ratio }) => ratio))
  const card = (
    one: BenchmarkHistory,
  ) => html`<section><h3>${description(one)}</h3><p class="soft">${fileLabel(one)} · ${overallPhrase(one)}</p>
    ${one.points.length > 1 && chart(one, history, commitOf)}
    <ol>${one.steps.map((step) => html`<li>${stepPlace(step, commitOf)}<div class="change ${step.verdict}">${stepPhrase(step)}</div>${remarksOn(step).map((remark) => html`<p class="soft">${remark}</p>`)}`)}</ol>
    ${historyRemarks(one, commitOf).map((remark) => html`<p class="remark warning">${remark}</p>`)}</section>`
  return html`<h3>${historyTitle(history)}</h3><p>${historyCounts(history)}.</p>
    <p class="soft">A line is the cost over that of the oldest commit, and its band the 95% interval. The ratio above it is the newest commit's. A × marks a commit that cannot run. ${HISTORY_LIMITS}</p>
    <div id="history">${history.benchmarks.toSorted((a, b) => worstStep(b) - worstStep(a)).map(card)}</div>`
}
