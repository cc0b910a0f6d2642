import { formatTime } from '../../common/text/units.ts'
import type { Growth } from '../../results/model.ts'
import { crossingPhrases, formatSize, growthRows, growthTitle, sizesOf } from '../growth.ts'
import { html, type Markup } from './markup.ts'

const [WIDTH, HEIGHT] = [440, 250]
const PLOT = { left: 52, right: WIDTH - 28, top: 10, bottom: HEIGHT - 24 }
const MAX_LABELS = 6

const logScale = (low: number, high: number, from: number, to: number) => (value: number) =>
  from + ((to - from) * Math.log(value / low)) / Math.log(high / low)

/** Hues are spread over the whole circle. Neighbours also differ in lightness. */
const colorOf = (index: number, { curves }: Growth) =>
  `color:oklch(${index % 2 === 0 ? 56 : 70}% .17 ${Math.round(260 + (360 * index) / curves.length)})`

const thinned = <T>(items: T[]) => items.filter((_, index) => index % Math.ceil(items.length / MAX_LABELS) === 0)

/** Both axes are logarithmic, so a power of the size is a straight line. */
function chart(growth: Growth): Markup {
  const sizes = sizesOf(growth)
  const times = growth.curves.flatMap(({ points }) => points.map(({ median }) => Math.log10(median)))
  const lowest = Math.floor(Math.min(...times))
  const decades = Array.from(
    { length: Math.floor(Math.max(...times)) - lowest + 2 },
    (_, index) => 10 ** (lowest + index),
  )
  const x = logScale(sizes[0] as number, sizes.at(-1) as number, PLOT.left, PLOT.right)
  const y = logScale(decades[0] as number, decades.at(-1) as number, PLOT.bottom, PLOT.top)
  return html`<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="Time against size, on logarithmic axes">
    ${thinned(decades).map((time) => html`<path class="axis" d="M${PLOT.left} ${y(time)}H${PLOT.right}"/><text class="end" x="${PLOT.left - 8}" y="${y(time) + 4}">${formatTime(time).replace(/\.0+/, '')}</text>`)}
    ${thinned(sizes).map((size) => html`<path class="axis" d="M${x(size)} ${PLOT.top}V${PLOT.bottom}"/><text x="${x(size)}" y="${HEIGHT - 6}">${formatSize(size)}</text>`)}
    ${growth.curves.map(
      ({ name, points }, index) => html`<g class="curve" style="${colorOf(index, growth)}"><title>${name}</title>
      <polyline points="${points.map(({ size, median }) => html`${x(size)},${y(median)} `)}"/>
      ${points.map(({ size, median }) => html`<circle cx="${x(size)}" cy="${y(median)}" r="3"/>`)}</g>`,
    )}</svg>`
}

export function growthSection(growth: Growth): Markup {
  const [head = [], ...rows] = growthRows(growth)
  const row = ([name, ...cells]: string[], index: number) =>
    html`<tr><td><span style="${colorOf(index, growth)}">●</span> ${name}</td>${cells.map((cell, column) => html`<td data-head="${head[column + 1]}">${cell}</td>`)}</tr>`
  return html`<section><h3>${growthTitle(growth)}</h3><div class="growth">${chart(growth)}<div>
    <table class="list"><tr>${head.map((cell) => html`<th>${cell}</th>`)}</tr>${rows.map(row)}</table>
    ${crossingPhrases(growth).map((phrase) => html`<p class="soft">${phrase}</p>`)}</div></div></section>`
}
