// Rounds in fresh processes.
import { availableParallelism } from 'node:os'
import { baselineStoreFor } from '../../common/files/baseline-store.ts'
import { pinToCore } from '../../forks/affinity.ts'
import { Fork } from '../../forks/fork.ts'
import type { ProcessOptions, Target } from '../../forks/protocol.ts'
import type { Benchmark } from '../../timing/benchmark.ts'
import type { Assignment } from '../../timing/executor.ts'
import { realClock } from '../../timing/machine/clock.ts'
import { isNode } from '../../timing/machine/platform.ts'
import type { Probe } from '../../timing/machine/probe.ts'
import { ProbeBaseline } from './probe-baseline.ts'
import type { Resources, Series } from './series.ts'

const baselines = new Map<string, ProbeBaseline>()
const baselineInPages = new ProbeBaseline()

/** Even under constant load, about one reading in 500 finds the core unshared. This is time for 5,000. */
const CALIBRATION_MS = 250

function manyReadings(): Probe[] {
  const readings: Probe[] = []
  for (const end = realClock.now() + CALIBRATION_MS; realClock.now() < end; ) {
    const reading = realClock.probe?.()
    if (!reading) break
    readings.push(reading)
  }
  return readings
}

/** Each runtime compiles the probe in its own way. */
export function probeBaselineIn({ kind, version } = { kind: 'Node', version: process.versions.node }): ProbeBaseline {
  const engine = `${kind} ${version}`
  const isOwn = version === process.versions[kind.toLowerCase()] && (kind !== 'Node' || isNode)
  if (!baselines.has(engine))
    baselines.set(engine, new ProbeBaseline(baselineStoreFor(engine), isOwn ? manyReadings : undefined))
  return baselines.get(engine) as ProbeBaseline
}

/** Forks with the same index share a seed, and so their hash layout and `Math.random()`. Other indices differ. */
const FIRST_SEED = 1 + Math.floor(Math.random() * 2 ** 30)

/** Only fork 0 runs all diagnostics. A different `seedOffset` gives the series its own seeds. */
export const forkSeries = (
  benchmark: Benchmark,
  target: Target,
  assignmentFor: (forkIndex: number) => Assignment,
  { seedOffset = 0, ...options }: ProcessOptions & { seedOffset?: number } = {},
): Series => ({
  benchmark,
  start: (forkIndex, pair) =>
    new Fork(target, {
      reusesBytecode: benchmark.warmUpDuration !== 0,
      seed: FIRST_SEED + seedOffset + forkIndex,
      sharedWith: pair,
      ...options,
    }),
  assignmentFor: (forkIndex) => ({ timesOnly: forkIndex > 0, disposable: true, ...assignmentFor(forkIndex) }),
  probeBaseline: target.openPage ? baselineInPages : probeBaselineIn(target.program.runtime),
  runs: [],
  durationMs: 0,
})

export const forkResources = (maxProcesses: number, signal?: AbortSignal): Resources => ({
  maxProcesses,
  // With one more than there are cores, none idles while a process waits for its parent.
  concurrency: availableParallelism() + 1,
  pinToCore: async (executors, turn) => {
    const pids = executors.flatMap(({ pid }) => pid ?? [])
    // Pages have no process id. The two pages of a pair already share a thread.
    return pids.length === 0 || pinToCore(pids, turn)
  },
  now: realClock.now,
  signal,
})
