import { ascending, blocks, median, quantile } from './basics.ts'

const TREND_BLOCKS = 10

export interface Trend {
  /** The median of the last tenth over that of the first. */
  ratio: number
  /** How many of the nine steps between tenths go the same way as the whole, by over a quarter of the mean step. */
  steadySteps: number
}

/** How a series of positive numbers moves from start to end; null where it is too short to say. */
export function trend(series: readonly number[]): Trend | null {
  if (series.length < TREND_BLOCKS) return null
  const levels = blocks(series, TREND_BLOCKS).map(median)
  const first = levels[0] as number
  const last = levels.at(-1) as number
  if (first <= 0 || last <= 0) return null
  const evenStep = (last - first) / (TREND_BLOCKS - 1)
  const steps = levels.slice(1).map((level, index) => level - (levels[index] as number))
  return {
    ratio: last / first,
    steadySteps: evenStep === 0 ? 0 : steps.filter((step) => step / evenStep > 0.25).length,
  }
}

export interface Modes {
  low: number
  high: number
}

/** A smaller cluster is a tail: it moves the mean, but the median still describes the typical call. */
const MIN_MODE_SHARE = 0.25
const MIN_MODE_SIZE = 5
/** The two centres must lie this many times their summed interquartile ranges apart. */
const MIN_SEPARATION = 3

/** The centres of two well-separated clusters, where the values fall into two. */
export function twoModes(values: readonly number[]): Modes | null {
  const sorted = ascending(values)
  const least = Math.max(MIN_MODE_SIZE, Math.ceil(sorted.length * MIN_MODE_SHARE))
  const gapBefore = (index: number) => (sorted[index] as number) - (sorted[index - 1] as number)
  if (sorted.length < 2 * least) return null
  let split = least
  for (let index = least; index <= sorted.length - least; index++) {
    if (gapBefore(index) > gapBefore(split)) split = index
  }
  const [lower, upper] = [sorted.slice(0, split), sorted.slice(split)]
  const spread = (cluster: number[]) => quantile(cluster, 0.75) - quantile(cluster, 0.25)
  const modes = { low: quantile(lower, 0.5), high: quantile(upper, 0.5) }
  return modes.high - modes.low > MIN_SEPARATION * (spread(lower) + spread(upper)) ? modes : null
}
