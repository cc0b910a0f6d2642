import { Bench, type Statistics, type TaskResultWithStatistics } from 'tinybench'
import type { Measured } from '../../results/model.ts'
import type { Outcome } from '../../scoring/outcome.ts'
import { NS_PER_MS } from '../../timing/machine/clock.ts'

/** Has tinybench compute its statistics for `times`. The input is in nanoseconds, and the result in milliseconds. */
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
  // tinybench assumes that the samples are independent, so its margin is far smaller than reruns would show.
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
