// Rounds in fresh processes.
import { availableParallelism } from 'node:os'
import type { Benchmark } from '../engine/benchmark.ts'
import type { Assignment } from '../engine/executor.ts'
import { realClock } from '../engine/machine/clock.ts'
import { isNode } from '../engine/machine/platform.ts'
import type { Probe } from '../engine/machine/probe.ts'
import { calmStoreFor } from '../files/calm-store.ts'
import { shareCore } from '../process/affinity.ts'
import { FreshProcess, type ProcessOptions, type Target } from '../process/fresh-process.ts'
import { CalmRatio } from './calm-ratio.ts'
import type { Series, Venue } from './series.ts'

const calmRatios = new Map<string, CalmRatio>()

/** A neighbour that keeps the core busy still lets go of it for some microseconds, many times a second. */
const CALIBRATION_MS = 1000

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
export function calmRatioIn({ kind, version } = { kind: 'Node', version: process.versions.node }): CalmRatio {
  const engine = `${kind} ${version}`
  const isOwn = version === process.versions[kind.toLowerCase()] && (kind !== 'Node' || isNode)
  if (!calmRatios.has(engine))
    calmRatios.set(engine, new CalmRatio(calmStoreFor(engine), isOwn ? manyReadings : undefined))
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
