import type { Change, CompletedBenchmark, Verdict } from '../results/model.ts'
import { CODE_PLACEMENT_NS, RUN_TO_RUN_NOISE } from '../results/noise.ts'
import { rounded } from '../results/summarise.ts'
import type { PairedRatios } from '../results/task-meta.ts'
import { type Interval, trimmedMeanInterval } from '../stats/intervals.ts'
import { criticalT } from '../stats/student-t.ts'

export const DEFAULT_THRESHOLD = 5

/** The chance, for a whole run, that any benchmark's interval misses its true ratio. Split evenly between them. */
const RUN_ALPHA = 0.025

/** A comparison may stop early after this many pairs of processes. */
const EARLY_LOOKS = [4, 6]
/** The part of the alpha that a look at the data spends. With two early looks, they add up to 1. */
const ALPHA_SHARES: Record<PairedRatios['look'], number> = { early: 0.1, planned: 0.4, extended: 0.4 }

export interface Rules {
  /** In percent. */
  threshold: number
  /** How many benchmarks the run compares. */
  compared: number
}

const logLimit = (threshold: number) => Math.log(1 + threshold / 100)

function verdictOf(centre: number, { low, high }: Interval, threshold: number, medianNs: number): Verdict {
  const limit = logLimit(threshold)
  const noticeable = medianNs * Math.abs(1 - Math.exp(-centre)) > CODE_PLACEMENT_NS
  if (low > 0 && centre > limit && noticeable) return 'slower'
  if (high < 0 && centre < -limit && noticeable) return 'faster'
  return low >= -limit && high <= limit ? 'same' : 'unsure'
}

/** An interval that says nothing must still be a finite number. */
const MAX_LOG = 20

function changeOf(centre: number, interval: Interval, threshold: number, medianNs: number): Change {
  const ratio = (log: number) => rounded(Math.exp(Math.max(-MAX_LOG, Math.min(MAX_LOG, log))))
  return {
    ratio: ratio(centre),
    low: ratio(interval.low),
    high: ratio(interval.high),
    verdict: verdictOf(centre, interval, threshold, medianNs),
  }
}

const pairedInterval = ({ logRatios, look }: PairedRatios, compared: number) =>
  trimmedMeanInterval(logRatios, (RUN_ALPHA * ALPHA_SHARES[look]) / compared)

/** Whether an early look already places the whole interval inside the threshold, or beyond it. */
export function isSettled(logRatios: number[], { threshold, compared }: Rules): boolean {
  if (!EARLY_LOOKS.includes(logRatios.length)) return false
  const { low, high } = pairedInterval({ logRatios, look: 'early' }, compared)
  const limit = logLimit(threshold)
  return low > limit || high < -limit || (low >= -limit && high <= limit)
}

/** Whether the planned pairs point to a change beyond the threshold, but are too few to be sure of it. */
export function needsMore(logRatios: number[], { threshold, compared }: Rules): boolean {
  const { low, high, centre } = pairedInterval({ logRatios, look: 'planned' }, compared)
  return Math.abs(centre) > logLimit(threshold) && low <= 0 && high >= 0
}

export function pairedChange(pairs: PairedRatios, medianNs: number, rules: Rules): Change {
  const interval = pairedInterval(pairs, rules.compared)
  return { ...changeOf(interval.centre, interval, rules.threshold, medianNs), pairs: pairs.logRatios.length }
}

/** Student's distribution with this many degrees of freedom is the normal one, for our purposes. */
const NORMAL = 500
const Z_95 = 1.96
/** A sample too small for an interval is taken to be as uncertain as this. */
const UNKNOWN_ERROR = 0.25

function standardError({ interval }: CompletedBenchmark): number {
  return interval && interval.low > 0 ? Math.log(interval.high / interval.low) / (2 * Z_95) : UNKNOWN_ERROR
}

/** Makes the function that compares two scores, both above 0, from runs made at different times. */
export function acrossRuns({
  threshold,
  compared,
}: Rules): (now: CompletedBenchmark, before: CompletedBenchmark) => Change {
  const z = criticalT(RUN_ALPHA / compared, NORMAL)
  return (now, before) => {
    const centre = Math.log(now.stats.median / before.stats.median)
    const reach = z * Math.hypot(RUN_TO_RUN_NOISE, standardError(now), standardError(before))
    return changeOf(centre, { low: centre - reach, high: centre + reach }, threshold, now.stats.median)
  }
}
