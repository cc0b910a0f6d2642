// How many processes and samples a score takes, and a comparison.
import { hasDefaultSize, hasExactCalls } from '../engine/benchmark.ts'
import { NS_PER_MS } from '../engine/machine/clock.ts'
import { MIN_SOUND_OUTER } from '../engine/sampling/sample-size.ts'
import { clamp } from '../stats/basics.ts'
import { judge } from './judge.ts'
import type { Rule, Series } from './series.ts'

/** How many processes share a benchmark's samples by default. Two would give an interval four times as wide. */
export const PROCESSES = 3

/** A comparison meets a cost as rare as one in this many calls, as far as a side's time in one pair allows. */
const RARE_CALLS = 2 ** 15
const PAIR_NS = { least: 8e7, most: 2e8 }

/** Too short for the machine to change, and long enough to hide the switch. */
export const SHORT_TURN_NS = 5e6

/** The share of the time limit that calls may be planned for. The rest is for the setup, and for calls that take longer. */
const PLANNED_SHARE = 0.85

/** How many calls fit into the time limit, beside one to warm up. */
const callsThatFit = ({ benchmark, plan, firstWall }: Series) =>
  (benchmark.timeout * NS_PER_MS * PLANNED_SHARE) / (plan?.estimate?.wall ?? firstWall ?? 0) - 1

/** How many processes share the samples. With a number of forks, each takes them all. */
function sharing(series: Series): number {
  const { benchmark, plan } = series
  const { forks, sampleSize } = benchmark
  if (forks !== 'auto' || hasExactCalls(benchmark)) return 1
  if (hasDefaultSize(benchmark)) return callsThatFit(series) < MIN_SOUND_OUTER + PROCESSES ? 1 : PROCESSES
  return Math.min(PROCESSES, (typeof sampleSize === 'function' ? plan?.size : sampleSize)?.outer ?? PROCESSES)
}

export const scoring: Rule = {
  processes: (series) => (series.benchmark.forks === 'auto' ? sharing(series) : Math.max(1, series.benchmark.forks)),
  samples(series, { size, isExact }, lane) {
    const share = Math.ceil((size.outer - (lane % sharing(series))) / sharing(series))
    return isExact ? share : clamp(Math.floor(callsThatFit(series) / size.inner), 0, share)
  },
  // After shorter turns of the others, a body that allocates finds too little of its heap in the caches, and reads too slow.
  turnNs: 2e7,
  waitsForCalm: true,
}

/** How many calls of `wall` nanoseconds a side of a pair makes, once it is warm. */
export const callsForPair = (wall: number): number =>
  Math.ceil(clamp(RARE_CALLS * wall, PAIR_NS.least, PAIR_NS.most) / wall)

/** Whether the fewest calls of a pair, one to warm up and two samples, fit into the time limit. */
export const fitsPair = (wall: number, timeoutMs: number): boolean => 3 * wall < PLANNED_SHARE * timeoutMs * NS_PER_MS

const holdsSlowCall = ({ runs }: Series) =>
  runs.some(({ batches }) => judge(batches, undefined).some((one) => one.holdsSlowCall))

/**
 * Later pairs wait for a rare cost only where the earlier ones of any of the `sides` have met one. With `isBrief` none does,
 * which is enough where both sides have been seen to run the same code.
 */
export const comparing = (pairs: number, sides: readonly Series[], { isBrief = false } = {}): Rule => ({
  processes: () => pairs,
  samples(series, { size, estimate, isExact }) {
    if (isExact) return size.outer
    const wall = estimate?.wall ?? 1
    const meetsRareCosts = !isBrief && (series.runs.length < PROCESSES || sides.some(holdsSlowCall))
    const calls = meetsRareCosts ? callsForPair(wall) : PAIR_NS.least / wall
    // The first pairs give a score too, however few they are.
    const forScore = Math.min(
      MIN_SOUND_OUTER / Math.min(pairs, PROCESSES),
      Math.floor(callsThatFit(series) / size.inner),
    )
    return Math.ceil(Math.max(2, forScore, calls / size.inner))
  },
  turnNs: SHORT_TURN_NS,
  inStep: true,
})
