// How many processes and samples a score or a comparison takes.

import { clamp } from '../../stats/basics.ts'
import { hasDefaultSize, hasExactCalls } from '../../timing/benchmark.ts'
import { NS_PER_MS } from '../../timing/machine/clock.ts'
import { MIN_SAMPLES } from '../../timing/sampling/sample-size.ts'
import { classifyBatches } from './disturbance.ts'
import type { SamplingRule, Series } from './series.ts'

/** How many processes share a benchmark's samples by default. Two would give an interval four times as wide. */
export const DEFAULT_FORKS = 3

/** A comparison samples enough to see a cost that occurs once in this many calls, within `PAIR_NS` per side. */
const RARE_CALLS = 2 ** 15
const PAIR_NS = { least: 8e7, most: 2e8 }

/** Too short for the machine's state to change, and long enough to amortise the switch between processes. */
export const SHORT_TURN_NS = 5e6

/** The share of the time limit that is planned for calls. The rest is for setup, and for calls that take longer. */
const PLANNED_SHARE = 0.85

/** How many calls fit into the time limit, after one warm-up call. */
const callsThatFit = ({ benchmark, plan, firstWall }: Series) =>
  (benchmark.timeout * NS_PER_MS * PLANNED_SHARE) / (plan?.estimate?.wall ?? firstWall ?? 0) - 1

/** How many processes the samples are split over. With an explicit `forks`, each takes the full count. */
function sharing(series: Series): number {
  const { benchmark, plan } = series
  const { forks, sampleSize } = benchmark
  if (forks !== 'auto' || hasExactCalls(benchmark)) return 1
  if (hasDefaultSize(benchmark)) return callsThatFit(series) < MIN_SAMPLES + DEFAULT_FORKS ? 1 : DEFAULT_FORKS
  return Math.min(DEFAULT_FORKS, (typeof sampleSize === 'function' ? plan?.size : sampleSize)?.outer ?? DEFAULT_FORKS)
}

export const scoringRule: SamplingRule = {
  processes: (series) => (series.benchmark.forks === 'auto' ? sharing(series) : Math.max(1, series.benchmark.forks)),
  samples(series, { size, isExact }, forkIndex) {
    const share = Math.ceil((size.outer - (forkIndex % sharing(series))) / sharing(series))
    return isExact ? share : clamp(Math.floor(callsThatFit(series) / size.inner), 0, share)
  },
  // With shorter turns, a body that allocates finds too little of its heap in the caches, and measures too slow.
  turnNs: 2e7,
  resamplesDisturbed: true,
}

/** How many calls of `wall` nanoseconds a side of a pair makes, once it is warm. */
export const callsForPair = (wall: number): number =>
  Math.ceil(clamp(RARE_CALLS * wall, PAIR_NS.least, PAIR_NS.most) / wall)

/** Whether the fewest calls of a pair, one to warm up and two samples, fit into the time limit. */
export const fitsPair = (wall: number, timeoutMs: number): boolean => 3 * wall < PLANNED_SHARE * timeoutMs * NS_PER_MS

const holdsSlowCall = ({ runs }: Series) =>
  runs.some(({ batches }) => classifyBatches(batches, undefined).some((one) => one.holdsSlowCall))

/**
 * Later pairs sample long enough for a rare cost only if an earlier pair saw one on any of the `sides`. With
 * `skipsRareCosts` no pair does, which is enough if both sides are known to run the same code.
 */
export const pairedRule = (pairs: number, sides: readonly Series[], { skipsRareCosts = false } = {}): SamplingRule => ({
  processes: () => pairs,
  samples(series, { size, estimate, isExact }) {
    if (isExact) return size.outer
    const wall = estimate?.wall ?? 1
    const meetsRareCosts = !skipsRareCosts && (series.runs.length < DEFAULT_FORKS || sides.some(holdsSlowCall))
    const calls = meetsRareCosts ? callsForPair(wall) : PAIR_NS.least / wall
    // The first pairs also provide the score, so they need enough samples for it however few they are.
    const fitting = Math.floor(callsThatFit(series) / size.inner)
    const forScore = Math.min(MIN_SAMPLES / Math.min(pairs, DEFAULT_FORKS), fitting)
    return Math.ceil(Math.max(2, forScore, calls / size.inner))
  },
  turnNs: SHORT_TURN_NS,
  isPaired: true,
})
