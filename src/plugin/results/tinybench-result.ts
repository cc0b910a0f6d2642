import { Bench, type Statistics, type TaskResultWithStatistics } from 'tinybench'
import { NS_PER_MS } from '../../engine/machine/clock.ts'
import type { Measured } from '../../results/model.ts'
import type { Outcome } from '../../run/outcome.ts'

/** tinybench's statistics of some nanoseconds, in milliseconds. */
function replayed(times: number[], retainSamples?: boolean): TaskResultWithStatistics {
  let next = 0
  const bench = new Bench({ iterations: times.length, time: 0, warmup: false, retainSamples })
  const replay = () => ({ overriddenDuration: (times[next++] as number) / NS_PER_MS })
  return bench.add('', replay, { async: false }).runSync()[0]?.result as TaskResultWithStatistics
}

const orderStatistics = ({ min, max, p50, p75, p99, p995, p999 }: Statistics) => ({
  min,
  max,
  p50,
  p75,
  p99,
  p995,
  p999,
})

/** A score as Vitest expects it. */
export function asTinybenchResult(name: string, outcome: Outcome, retainSamples: boolean | undefined) {
  const { samples, interval } = outcome.measured as Measured
  const result = replayed(samples, retainSamples)
  const ofCalls = outcome.singleCalls ? replayed(outcome.singleCalls) : result
  // tinybench takes the samples for independent, and so claims a far smaller margin than a rerun would show.
  const moe = Math.max(result.latency.moe, interval ? (interval.high - interval.low) / 2 / NS_PER_MS : 0)
  return {
    ...result,
    name,
    latency: {
      ...result.latency,
      ...orderStatistics(ofCalls.latency),
      moe,
      rme: (100 * moe) / (result.latency.mean || 1),
    },
    throughput: { ...result.throughput, ...orderStatistics(ofCalls.throughput) },
  }
}
