import { ascending, median, quantile } from '../stats/basics.ts'
import { medianInterval, trimmedMeanInterval } from '../stats/intervals.ts'
import { Stats } from '../stats/stats.ts'
import type { Measured } from './model.ts'
import { SLOW_DRIFT } from './noise.ts'

export interface Throughput {
  bytes?: number
  items?: number
}

/** Six digits are far finer than any clock, and keep results files small. */
export const rounded = (value: number): number => Number(value.toPrecision(6))

const QUANTILES = 50

/** Enough quantiles to plot a sample's distribution. */
export function quantilesOf(samples: number[]): number[] {
  const sorted = ascending(samples)
  return Array.from({ length: QUANTILES }, (_, index) => rounded(quantile(sorted, (index + 0.5) / QUANTILES)))
}

const TUKEY_FENCE = 1.5

/** An interval from the forks' medians. Samples within a fork are not independent: they share its JIT output. */
function betweenProcesses(centre: number, medians: number[]): Measured['interval'] {
  if (medians.some((value) => value <= 0)) return null
  const logs = trimmedMeanInterval(medians.map(Math.log), 0.05)
  const margin = Math.hypot(logs.high - logs.centre, SLOW_DRIFT)
  // Forks that disagree this much give no useful interval.
  if (margin > Math.LN2) return null
  const low = Math.min(centre, Math.exp(logs.centre - margin))
  const high = Math.max(centre, Math.exp(logs.centre + margin))
  return { low: rounded(low), high: rounded(high), from: 'processes' }
}

function withinProcess(samples: number[]): Measured['interval'] {
  const interval = medianInterval(samples)
  return interval && { low: rounded(interval.low), high: rounded(interval.high), from: 'samples' }
}

/** From the mean, because a rate over many calls includes the slow ones. */
function rates({ bytes, items }: Throughput, meanNs: number): Measured['throughput'] {
  const perSecond = (amount: number) => rounded((amount * 1e9) / meanNs)
  return {
    ...(bytes !== undefined && { bytesPerSecond: perSecond(bytes) }),
    ...(items !== undefined && { itemsPerSecond: perSecond(items) }),
  }
}

/** Turns the samples of one or more processes, each the mean of `inner` calls, into a score's figures. */
export function summarise(processes: number[][], inner: number, throughput?: Throughput): Omit<Measured, 'warnings'> {
  const byProcess = processes.map((samples) => samples.map(rounded))
  const samples = byProcess.flat()
  const sorted = ascending(samples)
  const stats = new Stats(sorted)
  const { mean, stdDev, iqr, min, max } = stats
  const percentile = (share: number) => rounded(quantile(sorted, share))
  return {
    stats: { mean, stdDev, median: stats.median, iqr, min, max },
    sampleSize: { outer: samples.length, inner },
    samples,
    interval: byProcess.length > 1 ? betweenProcesses(stats.median, byProcess.map(median)) : withinProcess(samples),
    percentiles: {
      p75: percentile(0.75),
      p90: percentile(0.9),
      p99: percentile(0.99),
      of: inner > 1 ? 'batch means' : 'calls',
    },
    outliers: {
      low: samples.filter((value) => value < stats.quartile1 - TUKEY_FENCE * iqr).length,
      high: samples.filter((value) => value > stats.quartile3 + TUKEY_FENCE * iqr).length,
    },
    ...(throughput && mean > 0 && { throughput: rates(throughput, mean) }),
  }
}
