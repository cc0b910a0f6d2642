import { ascending, clamp, mean, quantile, stdDev } from './basics.ts'
import { criticalT } from './student-t.ts'

export interface Interval {
  low: number
  high: number
}

/** Below six values, even the range from minimum to maximum holds the true median less than 95% of the time. */
const MIN_INTERVAL_SIZE = 6

/** How many low-frequency cosines estimate the variance. Fewer tolerate longer correlation, but widen the interval. */
const WAVES = 5
const T_OF_WAVES = criticalT(0.05, WAVES)

/**
 * A 95% confidence interval for the median of a series that may be autocorrelated.
 *
 * The share of values under the median is a mean of 0s and 1s. Its variance is estimated from the series'
 * lowest-frequency cosine components, which capture any autocorrelation, and is never taken below that of independent
 * values. The interval for that share is then read off as two quantiles.
 */
export function medianInterval(series: readonly number[]): Interval | null {
  const size = series.length
  if (size < MIN_INTERVAL_SIZE) return null
  const sorted = ascending(series)
  const centre = quantile(sorted, 0.5)
  const sides = series.map((value) => Math.sign(value - centre) / 2)
  const powers = Array.from({ length: WAVES }, (_, wave) => {
    const amplitude = mean(sides.map((side, index) => side * Math.cos((Math.PI * (wave + 1) * (index + 0.5)) / size)))
    return 2 * amplitude ** 2
  })
  const independent = 1 / Math.sqrt(size) + 1 / size
  const margin = Math.max(T_OF_WAVES * Math.sqrt(mean(powers)), independent)
  return { low: quantile(sorted, 0.5 - margin), high: quantile(sorted, 0.5 + margin) }
}

/** The share cut from each end by {@link trimmedMeanInterval}. */
const TRIM = 0.2
/** Trimming starts at this many values. With fewer, too few would be left for a useful interval. */
const MIN_TO_TRIM = 8

/**
 * The 20% trimmed mean of two or more independent values, with its Tukey–McLaughlin interval at level 1 − `alpha`. One
 * outlier in five moves neither. Under eight values it is Student's interval for the mean.
 */
export function trimmedMeanInterval(values: readonly number[], alpha: number): Interval & { centre: number } {
  const sorted = ascending(values)
  const cut = sorted.length < MIN_TO_TRIM ? 0 : Math.floor(sorted.length * TRIM)
  const kept = sorted.slice(cut, sorted.length - cut)
  const winsorised = sorted.map((value) => clamp(value, quantile(kept, 0), quantile(kept, 1)))
  const variance = (stdDev(winsorised) ** 2 * (sorted.length - 1)) / (kept.length * (kept.length - 1))
  // At an alpha of 0.001 the textbook interval misses 50% too often. One degree of freedom fewer fixes that.
  const margin = criticalT(alpha, kept.length - (cut > 0 ? 2 : 1)) * Math.sqrt(variance)
  const centre = mean(kept)
  return { centre, low: centre - margin, high: centre + margin }
}
