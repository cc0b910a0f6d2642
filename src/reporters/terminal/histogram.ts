import { formatTime } from '../../common/text/units.ts'
import { clamp, sum } from '../../stats/basics.ts'
import type { Stats } from '../../stats/stats.ts'
import type { Role } from './color-profile.ts'
import { paint, type Theme } from './theme.ts'

export const BLOCKS = '▁▂▃▄▅▆▇█'
const EMPTY = '_'
const MAX_COLUMNS = 60
/** Room for up to three folds (`…n…`, for n omitted bins), and the bin that follows each. */
const FOLD_COLUMNS = 18
const MIN_WINDOW = 6
/** The usual binning rule gives only three bins for a dozen samples, too few to show a shape. */
const MIN_BINS = 11
const MARKS: Partial<Record<Role, string>> = { mean: '*', median: '^', meanAndMedian: '#' }

/** The block for a share of the full height. Undefined for 0. */
export const blockFor = (share: number): string | undefined => BLOCKS[Math.ceil(share * BLOCKS.length) - 1]

export interface Bars {
  counts: number[]
  meanAt: number
  medianAt: number
  /** The indices of the bins to draw, ascending. A gap is drawn as a fold. */
  shown: number[]
}

/** Fits a histogram into `columns`: bins are merged until the bulk fits, and the tails beyond it are folded. */
export function fitBars(stats: Stats, columns: number): Bars {
  const bins = stats.histogram(MIN_BINS)
  const indexOf = (value: number) =>
    Math.max(
      0,
      bins.findLastIndex(({ from }) => from <= value),
    )
  const window = Math.max(MIN_WINDOW, columns - FOLD_COLUMNS)
  const bulk = indexOf(stats.quartile3 + stats.iqr) - indexOf(stats.quartile1 - stats.iqr) + 1
  const merge = bins.length <= columns ? 1 : Math.ceil(bulk / window)
  const counts = Array.from({ length: Math.ceil(bins.length / merge) }, (_, index) =>
    sum(bins.slice(index * merge, (index + 1) * merge).map(({ count }) => count)),
  )
  const [meanAt, medianAt, bulkAt] = [stats.mean, stats.median, stats.quartile1 - stats.iqr].map((value) =>
    Math.floor(indexOf(value) / merge),
  ) as [number, number, number]
  const spare = Math.max(0, window - Math.ceil(bulk / merge))
  const first = clamp(bulkAt - Math.floor(spare / 2), 0, Math.max(0, counts.length - window))
  const fits = (index: number) => counts.length <= columns || (index >= first && index < first + window)
  const always = [0, meanAt, medianAt, counts.length - 1]
  return {
    counts,
    meanAt,
    medianAt,
    shown: [...counts.keys()].filter((index) => fits(index) || always.includes(index)),
  }
}

export const roleOfBar = ({ meanAt, medianAt }: Bars, index: number): Role =>
  index === meanAt ? (index === medianAt ? 'meanAndMedian' : 'mean') : index === medianAt ? 'median' : 'histogram'

/** The histogram between its least and greatest value. Without colour, a second line marks mean and median. */
export function blockHistogram(stats: Stats, theme: Theme): string[] {
  const [from, to] = [`${formatTime(stats.min)} `, ` ${formatTime(stats.max)}`]
  const bars = fitBars(stats, Math.min(MAX_COLUMNS, theme.width - from.length - to.length))
  const tallest = bars.counts.reduce((a, b) => Math.max(a, b))
  let blocks = ''
  let marks = ' '.repeat(from.length)
  for (const [position, index] of bars.shown.entries()) {
    const skipped = index - (bars.shown[position - 1] ?? -1) - 1
    const fold = skipped > 0 ? `…${skipped}…` : ''
    const count = bars.counts[index] as number
    const role = roleOfBar(bars, index)
    const block = blockFor(count / tallest) ?? EMPTY
    blocks += paint(theme, 'dim', fold) + paint(theme, count === 0 && role === 'histogram' ? 'dim' : role, block)
    marks += ' '.repeat(fold.length) + (MARKS[role] ?? ' ')
  }
  const line = paint(theme, 'dim', from) + blocks + paint(theme, 'dim', to)
  if (theme.color) return [line]
  const legend = bars.meanAt === bars.medianAt ? '(# mean and median)' : '(^ median, * mean)'
  const marked = marks.trimEnd()
  const fitsAfter = marked.length + legend.length + 2 <= theme.width
  const before = legend.length + 2 <= marked.search(/\S/) ? legend + marked.slice(legend.length) : marked
  return [line, fitsAfter ? `${marked}  ${legend}` : before]
}
