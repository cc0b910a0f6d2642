import {
  type Change,
  type CompletedBenchmark,
  hasWarning,
  type Measured,
  type Verdict,
  type Warning,
} from '../results/model.ts'
import { CODE_PLACEMENT_NS, MOST_DISTURBANCE, RUN_TO_RUN_CYCLE_NOISE, RUN_TO_RUN_NOISE } from '../results/noise.ts'
import { statisticFor } from '../results/rank.ts'
import { rounded } from '../results/summarise.ts'
import type { PairCosts } from '../run/outcome.ts'
import { mean, standardError } from '../stats/basics.ts'
import type { Interval } from '../stats/intervals.ts'
import { criticalT } from '../stats/student-t.ts'

export const DEFAULT_THRESHOLD = 5

/** The chance, for a whole run, that any benchmark's interval misses its true ratio. Split evenly between them. */
const RUN_ALPHA = 0.025

/** The numbers of pairs after which a verdict is looked for. Each look may be wrong, so they share {@link RUN_ALPHA} equally. */
export const LOOKS = [3, 6, 9, 13, 19, 28, 42, 64]
/**
 * The chance of `same` for a benchmark that has changed by the threshold. Unchanged code cannot make `same` false, so
 * it takes no part of the run's alpha. The first look that allows it spends half, the next a quarter, and so on.
 */
const SAME_ALPHA = 0.05
/** Changed code may be slow in only some processes. If 30% of them are, nine pairs meet one over 95% of the time. */
export const LEAST_PAIRS_FOR_SAME = 9

export interface Rules {
  /** In percent. */
  threshold: number
  /** How many benchmarks share the run's chance of a false alarm. */
  compared: number
  /** The same functions ran on the same data on both sides. */
  sameCode?: boolean
  /** The margin, in percent, that the user wants of every ratio. */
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

/** The log of the head's mean cost over the base's, its standard error, and the margin that misses it with probability `alpha`. */
export function ratioEstimate(costs: PairCosts[], alpha: number): { centre: number; error: number; margin: number } {
  const [base, head] = [mean(costs.map((pair) => pair.base)), mean(costs.map((pair) => pair.head))]
  const error = standardError(costs.map((pair) => pair.head / head - pair.base / base))
  return { centre: Math.log(head / base), error, margin: criticalT(alpha, costs.length - 1) * error }
}

const Z_95 = 1.96
/** How far one process's score lies from the next one's, where there are too few to go by. */
const PROCESS_NOISE = 0.04

/** By the measurements alone. */
export function measuredChange(costs: PairCosts[], { threshold, compared }: Rules): Change {
  const headNs = mean(costs.map(({ head }) => head))
  const changeAt = (alpha: number) => {
    const { centre, margin } = ratioEstimate(costs, alpha)
    return changeOf(centre, { low: centre - margin, high: centre + margin }, threshold, headNs)
  }
  const sameLooks = LOOKS.filter((look) => look <= costs.length && look >= LEAST_PAIRS_FOR_SAME)
  // Only one end of the interval can be wrong about a given change, so each end gets the whole of the look's share.
  const equivalence = sameLooks.length > 0 ? changeAt((2 * SAME_ALPHA) / 2 ** sameLooks.length) : undefined
  if (equivalence?.verdict === 'same') return equivalence
  // The interval is approximate, so a third is held in reserve.
  const change = changeAt(((2 / 3) * RUN_ALPHA) / LOOKS.length / compared)
  return change.verdict === 'same' ? { ...change, verdict: 'unsure' } : change
}

/** Its 95% interval only describes the measurements. The verdict comes from the code. */
function sameCodeChange(costs: PairCosts[]): Change {
  const { centre, error, margin } = ratioEstimate(costs, 0.05)
  const usualError = PROCESS_NOISE * Math.sqrt(2 / costs.length)
  const width = costs.length > (LOOKS[0] as number) ? margin : Z_95 * Math.max(usualError, error || 0)
  return { ...changeOf(centre, { low: centre - width, high: centre + width }, 0, 0), verdict: 'same', sameCode: true }
}

/** The same code is the same, unless the measurements prove a change. */
export function pairedChange(costs: PairCosts[], rules: Rules): Change {
  const measured = rules.sameCode && costs.length < (LOOKS[0] as number) ? undefined : measuredChange(costs, rules)
  const stands = measured && (!rules.sameCode || measured.verdict === 'slower' || measured.verdict === 'faster')
  return { ...(stands ? measured : sameCodeChange(costs)), pairs: costs.length }
}

export const bothTimes = (old: number, now: number, oldWarnings: Warning[] = []) => ({
  old: rounded(old),
  new: rounded(now),
  unit: 'ns' as const,
  oldWarnings,
})

/** Student's distribution with this many degrees of freedom is the normal one, for our purposes. */
const NORMAL = 500
/** A sample too small for an interval is taken to be as uncertain as this. */
const UNKNOWN_ERROR = 0.25

/** Memory keeps its speed when the clock rate changes, so cycles hold only for rates within this factor. */
const LIKE_CLOCK_RATES = 1.5

/** The standard error of the log of a score. */
function errorOf({ interval, forks, forkCycles }: CompletedBenchmark, inCycles: boolean): number {
  const logs = ((inCycles ? forkCycles : forks) ?? []).map(Math.log)
  if (logs.length > 1 && logs.every(Number.isFinite)) return standardError(logs)
  if (!interval || interval.low <= 0) return UNKNOWN_ERROR
  return Math.hypot(Math.log(interval.high / interval.low) / (2 * Z_95), PROCESS_NOISE)
}

/** This run's cycles over the saved ones, where both can be trusted. */
function cycleRatio(now: CompletedBenchmark, before: CompletedBenchmark): number | undefined {
  if (!now.cycles || !before.cycles) return undefined
  const ratio = now.cycles / before.cycles
  const clockRatio = ratio / (now.stats.median / before.stats.median)
  return Math.max(clockRatio, 1 / clockRatio) < LIKE_CLOCK_RATES ? ratio : undefined
}

/** Compares two scores, both above 0, from runs made at different times. `alike` says that processor and method are the same. */
export function savedChange(now: CompletedBenchmark, before: CompletedBenchmark, alike: boolean, rules: Rules): Change {
  const inCycles = alike ? cycleRatio(now, before) : undefined
  const timeOf = statisticFor([now, before])
  const rareCosts = [now, before].map((score) => timeOf(score) / score.stats.median) as [number, number]
  const centre = Math.log(((inCycles ?? now.stats.median / before.stats.median) * rareCosts[0]) / rareCosts[1])
  const errors = [now, before].map((score) => errorOf(score, !!inCycles))
  const noise = Math.hypot(inCycles ? RUN_TO_RUN_CYCLE_NOISE : RUN_TO_RUN_NOISE, ...errors)
  const margin = criticalT(RUN_ALPHA / rules.compared, NORMAL) * noise
  // Disturbance only ever adds time, so it widens one end of the interval.
  const marginFor = (score: Measured) => Math.hypot(margin, hasWarning(score, 'noisy') ? Math.log(MOST_DISTURBANCE) : 0)
  const interval = { low: centre - marginFor(now), high: centre + marginFor(before) }
  return {
    ...changeOf(centre, interval, rules.threshold, now.stats.median),
    ...bothTimes(timeOf(before), timeOf(now), before.warnings),
    ...(inCycles && { byCycles: true }),
  }
}

export const JUDGED_BY_TIME = 'judged by time, for want of two reliable counts'

/** Two counts of unchanged code differ by up to this share, with where in memory things land. */
const COUNT_NOISE = 0.002
/** An instruction or so of the loop's is left in every count. */
const LOOP_INSTRUCTIONS = 1

/** Compares counts of instructions, from any two machines or times. */
export function countedChange(
  old: number,
  baseSpread: number,
  now: Pick<Measured, 'instructions' | 'instructionSpread'>,
  threshold: number,
): Change {
  const { instructions = 0, instructionSpread = 0 } = now
  const [before, after] = [old, instructions].map((count) => Math.max(count, LOOP_INSTRUCTIONS)) as [number, number]
  const centre = Math.log(after / before)
  const margin = Math.hypot(COUNT_NOISE, baseSpread, instructionSpread)
  const change = changeOf(centre, { low: centre - margin, high: centre + margin }, threshold, after)
  return { ...change, old, new: instructions, unit: 'instructions' }
}
