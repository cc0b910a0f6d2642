import type { Benchmark } from '../engine/benchmark.ts'
import type { Assignment } from '../engine/executor.ts'
import { realClock } from '../engine/machine/clock.ts'
import { guardProcess, Session } from '../engine/session.ts'
import { CalmRatio } from './calm-ratio.ts'
import { measure } from './round.ts'
import { SHORT_TURN_NS, scoring } from './rules.ts'
import type { Series } from './series.ts'

/** Measures benchmarks in this process. Several take turns: all their setups run first, and all their teardowns last. */
export async function measureInPlace(
  benchmarks: readonly Benchmark[],
  assignment: Assignment,
  { calm = new CalmRatio(), clock = realClock, signal = undefined as AbortSignal | undefined } = {},
): Promise<Series[]> {
  const all = benchmarks.map((benchmark) => ({
    benchmark: { ...benchmark, forks: 0 },
    start: () => new Session(benchmark, clock),
    assignmentFor: () => assignment,
    calm,
    runs: [],
    durationMs: 0,
  }))
  const unguard = guardProcess()
  await measure(
    all,
    { ...scoring, turnNs: SHORT_TURN_NS },
    { mostProcesses: Number.POSITIVE_INFINITY, busy: 1, now: clock.now, signal },
  ).finally(unguard)
  return all
}
