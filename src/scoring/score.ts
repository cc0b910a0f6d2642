import type { Measured } from '../results/model.ts'
import { rounded, summarise } from '../results/summarise.ts'
import { median, sum } from '../stats/basics.ts'
import { type Benchmark, hasDefaultSize, identityOf } from '../timing/benchmark.ts'
import { type Observations, undisturbedForks } from '../timing/observations.ts'
import type { Scored } from './outcome.ts'
import { warningsOf } from './warnings/index.ts'

const hasCycles = (processes: Observations[]) => processes.every(({ cycles }) => cycles.length > 0)

/** `counted` are the processes that the score comes from. All used the same `inner`. */
export function scoreOf(
  benchmark: Benchmark,
  processes: Observations[],
  durationMs: number,
  counted = processes,
): Scored {
  const [{ sampleSize, floor, memory, async, answers, singleCalls }] = processes as [Observations]
  const { concurrency, throughput = concurrency ? { items: 1 } : undefined } = benchmark
  const samples = counted.map((process) => process.samples)
  const score: Measured = {
    ...summarise(samples, sampleSize.inner, throughput),
    discarded: sum(processes.map((one) => one.discarded + (counted.includes(one) ? 0 : one.samples.length))),
    warnings: warningsOf(processes, counted),
  }
  if (hasCycles(counted)) score.cycles = rounded(median(counted.flatMap(({ cycles }) => cycles)))
  const probes = counted.flatMap(({ probe }) => probe ?? [])
  // A limit of 0 only means that the probe has never seen an unshared core.
  if (probes[0]?.limit)
    score.probe = { ratio: rounded(median(probes.map(({ ratio }) => ratio))), limit: rounded(probes[0].limit) }
  if (concurrency) score.concurrency = concurrency
  if (floor !== undefined) score.floor = rounded(floor)
  if (memory) score.memory = memory
  return {
    identity: identityOf({ ...benchmark, async }),
    measured: score,
    singleCalls: sampleSize.inner > 1 ? singleCalls?.map(rounded) : undefined,
    durationMs,
    answer: answers?.[0],
  }
}

/** Whether mostly disturbed forks are dropped from the score. Never if the user set the forks or the sample size. */
const dropsDisturbedForks = (benchmark: Benchmark, processes: Observations[]): boolean =>
  benchmark.forks === 'auto' && hasDefaultSize(benchmark) && processes.every(({ discards }) => discards)

export function scoreOfForks(benchmark: Benchmark, processes: Observations[], durationMs: number): Scored {
  const undisturbed = undisturbedForks(processes)
  const counted = undisturbed.length > 0 && dropsDisturbedForks(benchmark, processes) ? undisturbed : processes
  const medians = (of: 'samples' | 'cycles') => counted.map((process) => rounded(median(process[of])))
  const scored = scoreOf(benchmark, processes, durationMs, counted)
  scored.measured.forks = medians('samples')
  if (hasCycles(counted)) scored.measured.forkCycles = medians('cycles')
  return scored
}
