import type { Benchmark } from '../../timing/benchmark.ts'
import type { Assignment } from '../../timing/executor.ts'
import { realClock } from '../../timing/machine/clock.ts'
import { guardProcess, Session } from '../../timing/session.ts'
import { ProbeBaseline } from './probe-baseline.ts'
import { measure } from './round.ts'
import { SHORT_TURN_NS, scoringRule } from './rules.ts'
import type { Series } from './series.ts'

/** Measures benchmarks in this process. Several are interleaved, with all setups first and all teardowns last. */
export async function measureInPlace(
  benchmarks: readonly Benchmark[],
  assignment: Assignment,
  { probeBaseline = new ProbeBaseline(), clock = realClock, signal = undefined as AbortSignal | undefined } = {},
): Promise<Series[]> {
  const all = benchmarks.map((benchmark) => ({
    benchmark: { ...benchmark, forks: 0 },
    start: () => benchmark.executorInPage?.() ?? new Session(benchmark, clock),
    assignmentFor: () => assignment,
    probeBaseline,
    runs: [],
    durationMs: 0,
  }))
  const unguard = benchmarks[0]?.executorInPage ? undefined : guardProcess()
  const resources = { maxProcesses: Number.POSITIVE_INFINITY, concurrency: 1, now: clock.now, signal }
  await measure(all, { ...scoringRule, turnNs: SHORT_TURN_NS }, resources).finally(unguard)
  return all
}
