// From a ratio and its interval to a verdict, for every kind of comparison.
import type { Change, Verdict, Warning } from '../results/model.ts'
import { CODE_PLACEMENT_NS } from '../results/noise.ts'
import { rounded } from '../results/summarise.ts'
import type { Interval } from '../stats/intervals.ts'

export const DEFAULT_THRESHOLD = 5

/** The family-wise error rate: the chance that any interval in a run misses its true ratio. Split evenly. */
export const RUN_ALPHA = 0.025

export interface VerdictRules {
  /** In percent. */
  threshold: number
  /** The Bonferroni divisor: how many benchmarks share {@link RUN_ALPHA}. */
  compared: number
  /** The same functions ran on the same data on both sides. */
  sameCode?: boolean
  /** The requested margin of error for every ratio, in percent. */
  precision?: number | undefined
}

export const logLimit = (percent: number): number => Math.log(1 + percent / 100)

/** Whether a ratio's interval is within a margin, in percent. */
export const isWithin = ({ ratio, high }: Change, margin: number): boolean => Math.log(high / ratio) <= logLimit(margin)

function verdictOf(centre: number, { low, high }: Interval, threshold: number, medianNs: number): Verdict {
  const limit = logLimit(threshold)
  const noticeable = medianNs * Math.abs(1 - Math.exp(-centre)) > CODE_PLACEMENT_NS
  if (low > 0 && centre > limit && noticeable) return 'slower'
  if (high < 0 && centre < -limit && noticeable) return 'faster'
  return low >= -limit && high <= limit ? 'same' : 'unsure'
}

/** Keeps the bounds of an arbitrarily wide interval finite. */
const MAX_LOG = 20

export function changeFromInterval(centre: number, interval: Interval, threshold: number, medianNs: number): Change {
  const ratio = (log: number) => rounded(Math.exp(Math.max(-MAX_LOG, Math.min(MAX_LOG, log))))
  return {
    ratio: ratio(centre),
    low: ratio(interval.low),
    high: ratio(interval.high),
    verdict: verdictOf(centre, interval, threshold, medianNs),
  }
}

export const Z_95 = 1.96
/** The relative standard deviation between forks' scores, assumed when there are too few to estimate it. */
export const PROCESS_NOISE = 0.04

export const bothTimes = (old: number, now: number, oldWarnings: Warning[] = []) => ({
  old: rounded(old),
  new: rounded(now),
  unit: 'ns' as const,
  oldWarnings,
})
