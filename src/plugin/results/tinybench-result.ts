import { Bench, type TaskResultWithStatistics } from 'tinybench'
import { NS_PER_MS } from '../../engine/machine/clock.ts'
import type { Measured } from '../../results/model.ts'

/** A score as Vitest expects it: tinybench's statistics, in milliseconds. The samples are replayed to get them. */
export function asTinybenchResult(name: string, { samples, interval }: Measured, retainSamples: boolean | undefined) {
  let next = 0
  const bench = new Bench({ iterations: samples.length, time: 0, warmup: false, retainSamples })
  const [task] = bench
    .add(name, () => ({ overriddenDuration: (samples[next++] as number) / NS_PER_MS }), { async: false })
    .runSync()
  const result = task?.result as TaskResultWithStatistics
  // tinybench takes the samples for independent, and so claims a far smaller margin than a rerun would show.
  const moe = Math.max(result.latency.moe, interval ? (interval.high - interval.low) / 2 / NS_PER_MS : 0)
  return { ...result, latency: { ...result.latency, moe, rme: (100 * moe) / (result.latency.mean || 1) }, name }
}
