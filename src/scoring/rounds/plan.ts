import { median } from '../../stats/basics.ts'
import { type Benchmark, hasDefaultSize } from '../../timing/benchmark.ts'
import type { SetupInfo, Stage, WarmUpState } from '../../timing/executor.ts'
import {
  BATCH_NS,
  checkStrategyResult,
  type Estimate,
  fittedSampleSize,
  MIN_RESOLUTIONS,
} from '../../timing/sampling/sample-size.ts'
import type { Plan } from './series.ts'

/** The median over one series' processes; undefined if there are none. */
export function estimateOf(states: Estimate[]): Estimate | undefined {
  if (states.length === 0) return undefined
  const middle = (key: keyof Estimate) => median(states.map((state: Partial<WarmUpState>) => Number(state[key] ?? 0)))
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
  setupInfo: SetupInfo,
  estimate: Estimate | undefined,
  stages: Stage[],
): Promise<Plan> {
  const { sampleSize, concurrency = 1 } = benchmark
  const known = { stages, estimate, setupInfo }
  if (!estimate || !hasDefaultSize(benchmark)) {
    const size =
      typeof sampleSize === 'function' ? checkStrategyResult(await sampleSize(estimate?.timed ?? 0)) : sampleSize
    if (size.inner < concurrency)
      throw new RangeError(
        `${concurrency} calls cannot be in flight in a sample of ${size.inner}. Raise \`sampleSize.inner\`.`,
      )
    return { ...known, size, batchCalls: size.inner, isExact: true }
  }
  const { outer, inner } = fittedSampleSize(estimate, setupInfo.resolution, setupInfo.minBatch)
  const batchNs = Math.max(BATCH_NS, MIN_RESOLUTIONS * setupInfo.resolution)
  // With slow inputs a batch would hold only a call or two, and the timer's overhead would dominate.
  const splits = setupInfo.minBatch === 1 && !setupInfo.hasInput
  const parts = splits ? Math.min(inner, Math.max(1, Math.round((inner * estimate.wall) / batchNs))) : 1
  const batchCalls = Math.ceil(inner / parts)
  return { ...known, size: { outer, inner: Math.round(inner / batchCalls) * batchCalls }, batchCalls, isExact: false }
}
