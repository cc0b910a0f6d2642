import { median } from '../../stats/basics.ts'
import { type Benchmark, hasDefaultSize } from '../../timing/benchmark.ts'
import type { Level, Opened, Stage } from '../../timing/executor.ts'
import {
  BATCH_NS,
  checkAnswer,
  type Estimate,
  fittedSampleSize,
  MIN_RESOLUTIONS,
} from '../../timing/sampling/sample-size.ts'
import type { Plan } from './series.ts'

/** The median over one series' processes; undefined if there are none. */
export function estimateOf(levels: Estimate[]): Estimate | undefined {
  if (levels.length === 0) return undefined
  const middle = (key: keyof Estimate) => median(levels.map((level: Partial<Level>) => Number(level[key] ?? 0)))
  return {
    timed: middle('timed'),
    wall: middle('wall'),
    collectionPeriod: middle('collectionPeriod'),
    allocates: middle('allocates') >= 0.5,
    fillsOldSpace: middle('fillsOldSpace') >= 0.5,
  }
}

export async function planFor(
  benchmark: Benchmark,
  opened: Opened,
  estimate: Estimate | undefined,
  stages: Stage[],
): Promise<Plan> {
  const { sampleSize, concurrency = 1 } = benchmark
  const known = { stages, estimate, opened }
  if (!estimate || !hasDefaultSize(benchmark)) {
    const size = typeof sampleSize === 'function' ? checkAnswer(await sampleSize(estimate?.timed ?? 0)) : sampleSize
    if (size.inner < concurrency)
      throw new RangeError(
        `${concurrency} calls cannot be in flight in a sample of ${size.inner}. Raise \`sampleSize.inner\`.`,
      )
    return { ...known, size, batchCalls: size.inner, isExact: true }
  }
  const { outer, inner } = fittedSampleSize(estimate, opened.resolution, opened.leastBatch)
  const batchNs = Math.max(BATCH_NS, MIN_RESOLUTIONS * opened.resolution)
  // With slow inputs a batch would hold only a call or two, and the timer's overhead would dominate.
  const splits = opened.leastBatch === 1 && !opened.hasInput
  const parts = splits ? Math.min(inner, Math.max(1, Math.round((inner * estimate.wall) / batchNs))) : 1
  const batchCalls = Math.ceil(inner / parts)
  return { ...known, size: { outer, inner: Math.round(inner / batchCalls) * batchCalls }, batchCalls, isExact: false }
}
