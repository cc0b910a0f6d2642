// The change between a score and one that an earlier run has saved.
import { type Change, type CompletedBenchmark, hasWarning, type Measured } from '../results/model.ts'
import { MAX_DISTURBANCE, RUN_TO_RUN_CYCLE_NOISE, RUN_TO_RUN_NOISE } from '../results/noise.ts'
import { statisticFor } from '../results/rank.ts'
import { standardError } from '../stats/basics.ts'
import { criticalT } from '../stats/student-t.ts'
import { bothTimes, changeFromInterval, PROCESS_NOISE, RUN_ALPHA, type VerdictRules, Z_95 } from './verdict.ts'

/** With this many degrees of freedom, Student's t is practically the normal distribution. */
const NORMAL_DEGREES_OF_FREEDOM = 500
/** The standard error assumed when there are too few samples for an interval. */
const UNKNOWN_ERROR = 0.25

/** Memory speed does not scale with the CPU clock, so cycles compare only for clock rates within this factor. */
const MAX_CLOCK_RATIO = 1.5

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
  return Math.max(clockRatio, 1 / clockRatio) < MAX_CLOCK_RATIO ? ratio : undefined
}

/** Compares two positive scores from separate runs. `alike` means the same processor and measuring method. */
export function savedChange(
  now: CompletedBenchmark,
  before: CompletedBenchmark,
  alike: boolean,
  rules: VerdictRules,
): Change {
  const inCycles = alike ? cycleRatio(now, before) : undefined
  const timeOf = statisticFor([now, before])
  const ofMedians = inCycles ?? now.stats.median / before.stats.median
  // Above 1 only where a rare cost makes the mean the statistic.
  const overMedian = (score: Measured) => timeOf(score) / score.stats.median
  const centre = Math.log((ofMedians * overMedian(now)) / overMedian(before))
  const errors = [now, before].map((score) => errorOf(score, !!inCycles))
  const noise = Math.hypot(inCycles ? RUN_TO_RUN_CYCLE_NOISE : RUN_TO_RUN_NOISE, ...errors)
  const margin = criticalT(RUN_ALPHA / rules.compared, NORMAL_DEGREES_OF_FREEDOM) * noise
  // Disturbance only ever adds time, so it widens one end of the interval.
  const marginFor = (score: Measured) => Math.hypot(margin, hasWarning(score, 'noisy') ? Math.log(MAX_DISTURBANCE) : 0)
  const interval = { low: centre - marginFor(now), high: centre + marginFor(before) }
  return {
    ...changeFromInterval(centre, interval, rules.threshold, now.stats.median),
    ...bothTimes(timeOf(before), timeOf(now), before.warnings),
    ...(inCycles && { byCycles: true }),
  }
}
