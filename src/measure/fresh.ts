// Rounds in fresh processes.
import { availableParallelism } from 'node:os'
import type { Benchmark } from '../engine/benchmark.ts'
import type { Assignment } from '../engine/executor.ts'
import { realClock } from '../engine/machine/clock.ts'
import { calmStoreFor } from '../files/calm-store.ts'
import { shareCore } from '../process/affinity.ts'
import { FreshProcess, type ProcessOptions, type Target } from '../process/fresh-process.ts'
import { CalmRatio } from './calm-ratio.ts'
import type { Series, Venue } from './series.ts'

const calmRatios = new Map<string, CalmRatio>()

/** Each runtime compiles the probe in its own way. */
export function calmRatioIn({ kind, version } = { kind: 'Node', version: process.versions.node }): CalmRatio {
  const engine = `${kind} ${version}`
  if (!calmRatios.has(engine)) calmRatios.set(engine, new CalmRatio(calmStoreFor(engine)))
  return calmRatios.get(engine) as CalmRatio
}

/** Processes of one lane share a seed, and so their hash tables and `Math.random()`. No lane's luck is another's. */
const FIRST_SEED = 1 + Math.floor(Math.random() * 2 ** 30)

/** The first lane looks at more than times. With `options`, another `seedOffset` gives the series seeds of its own. */
export const freshSeries = (
  benchmark: Benchmark,
  target: Target,
  assignmentFor: (lane: number) => Assignment,
  { seedOffset = 0, ...options }: ProcessOptions & { seedOffset?: number } = {},
): Series => ({
  benchmark,
  start: (lane) =>
    new FreshProcess(target, {
      reusesBytecode: benchmark.warmUpDuration !== 0,
      seed: FIRST_SEED + seedOffset + lane,
      ...options,
    }),
  assignmentFor: (lane) => ({ timesOnly: lane > 0, disposable: true, ...assignmentFor(lane) }),
  calm: calmRatioIn(target.program.runtime),
  runs: [],
  durationMs: 0,
})

export const freshVenue = (mostProcesses: number, signal?: AbortSignal): Venue => ({
  mostProcesses,
  // With one more than there are cores, none idles while a process waits for its parent.
  busy: availableParallelism() + 1,
  shareCore: (executors, turn) =>
    shareCore(
      executors.map(({ pid }) => pid),
      turn,
    ),
  now: realClock.now,
  signal,
})
