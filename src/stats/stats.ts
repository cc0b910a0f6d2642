import { ascending, clamp, mean, quantile, stdDev } from './basics.ts'

export interface HistogramBin {
  from: number
  to: number
  count: number
}

/** One far outlier beside a tight cluster would otherwise need millions of bins. */
const MAX_BINS = 10_000

/** Summary statistics of a list of finite numbers. */
export class Stats {
  readonly mean: number
  /** With n − 1 in the denominator; 0 for a single value. */
  readonly stdDev: number
  readonly median: number
  /** Tukey's lower hinge: the median of the lower half, which includes the middle value of an odd count. */
  readonly quartile1: number
  /** Tukey's upper hinge. */
  readonly quartile3: number
  readonly iqr: number
  readonly min: number
  readonly max: number
  readonly #sorted: number[]

  constructor(numbers: Iterable<number>) {
    const sorted = ascending(numbers)
    if (sorted.length === 0) throw new RangeError('Stats needs at least one number.')
    if (!sorted.every(Number.isFinite)) throw new RangeError('Stats takes finite numbers only.')
    const half = Math.ceil(sorted.length / 2)
    this.#sorted = sorted
    this.min = quantile(sorted, 0)
    this.max = quantile(sorted, 1)
    this.mean = clamp(mean(sorted), this.min, this.max)
    this.stdDev = this.min === this.max ? 0 : stdDev(sorted)
    this.median = quantile(sorted, 0.5)
    this.quartile1 = quantile(sorted.slice(0, half), 0.5)
    this.quartile3 = quantile(sorted.slice(-half), 0.5)
    this.iqr = this.quartile3 - this.quartile1
  }

  /**
   * Equal bins from `min` to `max`, of the Freedman–Diaconis width (2 · IQR / ∛n), but from `leastBins` to 10,000 of
   * them. A bin holds `from` but not `to`; the last holds both. An IQR of 0 falls back to √n bins.
   */
  histogram(leastBins = 1): HistogramBin[] {
    const size = this.#sorted.length
    const range = this.max - this.min
    if (range === 0) return [{ from: this.min, to: this.max, count: size }]
    const wanted = this.iqr > 0 ? range / ((2 * this.iqr) / Math.cbrt(size)) : Math.sqrt(size)
    const length = clamp(Math.ceil(Math.max(wanted, leastBins)), 1, MAX_BINS)
    const edge = (index: number) => (index === length ? this.max : this.min + (range * index) / length)
    let next = 0
    return Array.from({ length }, (_, index) => {
      const first = next
      const to = edge(index + 1)
      while (next < size && (index === length - 1 || (this.#sorted[next] as number) < to)) next++
      return { from: edge(index), to, count: next - first }
    })
  }
}
