// How many processes and samples a score takes, and a comparison.
import { hasDefaultSize, hasExactCalls } from '../engine/benchmark.ts'
import { NS_PER_MS } from '../engine/machine/clock.ts'
import { MIN_SOUND_OUTER, SAMPLING_NS } from '../engine/sampling/sample-size.ts'
import { clamp } from '../stats/basics.ts'
import type { Rule, Series } from './series.ts'

/** How many processes share a benchmark's samples by default. Two would give an interval four times as wide. */
export const PROCESSES = 3

/** A comparison meets a cost as rare as one in this many calls, where that takes no longer than twice the usual sampling. */
const RARE_CALLS = 2 ** 15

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

export const comparing = (pairs: number): Rule => ({
  processes: () => pairs,
  samples(_, { size, estimate, isExact }) {
    const wall = estimate?.wall ?? 0
    const ns = clamp(RARE_CALLS * wall, 0.8 * SAMPLING_NS, 2 * SAMPLING_NS)
    return isExact ? size.outer : Math.max(size.inner > 1 ? 2 : 4, Math.ceil(ns / (wall * size.inner)))
  },
  turnNs: SHORT_TURN_NS,
  inStep: true,
})
