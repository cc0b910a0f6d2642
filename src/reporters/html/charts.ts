import { formatTime, plural } from '../../common/text/units.ts'
import type { CompletedBenchmark } from '../../results/model.ts'
import { blocks, clamp, median } from '../../stats/basics.ts'
import type { Stats } from '../../stats/stats.ts'
import { fitBars, roleOfBar } from '../terminal/histogram.ts'
import { html, type Markup } from './markup.ts'

const WIDTH = 400
const HEIGHT = 96
const HISTOGRAM_COLUMNS = 64
/** A long series is split into this many blocks, and only each block's extremes and median are drawn. */
const MAX_BLOCKS = 200

const figure = (label: string, drawing: Markup[], from: string, to: string, caption: string) => html`<figure>
  <svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${label}">${drawing}<path class="axis" d="M0 ${HEIGHT}H${WIDTH}"/></svg>
  <figcaption><span>${from}</span><span>${caption}</span><span>${to}</span></figcaption></figure>`

export function histogramChart(stats: Stats): Markup {
  const bars = fitBars(stats, HISTOGRAM_COLUMNS)
  const tallest = bars.counts.reduce((a, b) => Math.max(a, b))
  const slots = bars.shown.flatMap((index, position): ({ skipped: number } | { index: number })[] => {
    const skipped = index - (bars.shown[position - 1] ?? -1) - 1
    return skipped > 0 ? [{ skipped }, { skipped: 0 }, { index }] : [{ index }]
  })
  const step = WIDTH / slots.length
  const drawing = slots.map((slot, position) => {
    if ('skipped' in slot) {
      return html`${slot.skipped > 0 && html`<text x="${(position + 1) * step}" y="${HEIGHT - 6}">⋯<title>${plural(slot.skipped, 'bin')} folded</title></text>`}`
    }
    const count = bars.counts[slot.index] as number
    const role = roleOfBar(bars, slot.index)
    const height = count === 0 && role === 'histogram' ? 0 : Math.max(2, (count / tallest) * (HEIGHT - 4))
    return html`${height > 0 && html`<rect class="${role}" x="${position * step + 0.5}" y="${HEIGHT - height}" width="${step - 1}" height="${height}"/>`}`
  })
  return figure('Histogram of the samples', drawing, formatTime(stats.min), formatTime(stats.max), 'histogram')
}

/** The scale runs from 0 to at most twice the upper quartile. Samples above that are drawn at the top edge. */
export function timelineChart({ samples }: CompletedBenchmark, stats: Stats): Markup {
  const top = Math.min(stats.max * 1.1, stats.quartile3 * 2) || 1
  const y = (value: number) => HEIGHT - Math.min(1, value / top) * (HEIGHT - 3)
  const runs =
    samples.length > 3 * MAX_BLOCKS
      ? blocks(samples, MAX_BLOCKS).map((run) => [Math.min(...run), median(run), Math.max(...run)])
      : samples.map((value) => [value])
  const dots = (keep: (value: number) => boolean) =>
    runs
      .flatMap((run, index) =>
        run
          .filter(keep)
          .map((value) => `M${(((index + 0.5) * WIDTH) / runs.length).toFixed(1)} ${y(value).toFixed(1)}h0`),
      )
      .join('')
  const drawing = [
    html`<path class="level" d="M0 ${y(stats.median)}H${WIDTH}"/>`,
    html`<path class="dots" d="${dots((value) => value <= top)}"/><path class="dots clipped" d="${dots((value) => value > top)}"/>`,
  ]
  return figure('The samples in time order', drawing, 'first', 'last', `in time order, 0 to ${formatTime(top)}`)
}

/** The bar is the time used for ranking, and the whisker the median's 95% interval. `longest` is the full width. */
export function comparisonBar({ stats, interval, rank }: CompletedBenchmark, longest: number): Markup {
  const at = (value: number) => Math.min(100, (value / (longest || 1)) * 100)
  return html`<div class="track"><div class="bar ${rank?.verdict}" style="width:${at(rank?.time ?? stats.median)}%"></div>${
    interval &&
    html`<div class="whisker" style="left:${at(interval.low)}%;width:${at(interval.high) - at(interval.low)}%"></div>`
  }</div>`
}

/** Each fork's median, and the interval computed from them. The scale spans at least ±10% of the median. */
export function processChart({ forks = [], interval, stats }: CompletedBenchmark): Markup {
  const shown = interval ? [...forks, interval.low, interval.high] : forks
  const halfWidth = Math.max(0.1 * stats.median, ...shown.map((value) => Math.abs(value - stats.median))) * 1.1 || 1
  const x = (value: number) => clamp(WIDTH / 2 + ((value - stats.median) / halfWidth) * (WIDTH / 2), 0, WIDTH)
  const drawing = [
    html`${interval && html`<rect class="band" x="${x(interval.low)}" width="${x(interval.high) - x(interval.low)}" height="${HEIGHT}"/>`}`,
    html`<path class="level" d="M${WIDTH / 2} 0V${HEIGHT}"/>`,
    ...forks.map(
      (value, index) =>
        html`<circle class="process" cx="${x(value)}" cy="${((index + 0.5) * HEIGHT) / forks.length}" r="5"><title>${formatTime(value)}</title></circle>`,
    ),
  ]
  const [from, to] = [Math.max(0, stats.median - halfWidth), stats.median + halfWidth].map(formatTime) as [
    string,
    string,
  ]
  return figure("Each process's median", drawing, from, to, "each process's median")
}
