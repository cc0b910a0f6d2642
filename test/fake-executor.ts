// Benchmarks, processes and a machine that exist only on paper, for exact tests of what runs when.

import { measureInPlace } from '../src/scoring/rounds/in-place.ts'
import { ProbeBaseline } from '../src/scoring/rounds/probe-baseline.ts'
import { observationsOf } from '../src/scoring/rounds/samples.ts'
import { BenchmarkHelper } from '../src/timing/sampling/sample-size.ts'
import { uniform } from './random.ts'

export const declared = (name, fields = {}) => ({
  name,
  mode: 'run',
  origin: 'api',
  forks: 'auto',
  timeout: 60_000,
  sampleSize: BenchmarkHelper.sampleSize,
  site: new Error(),
  source: () => '() => 1',
  ...fields,
})

/** Runs real bodies in this process, under a fake clock. Gives what each observed, or its failure. */
export const observe = async (benchmarks, clock, assignment = {}) =>
  (await measureInPlace(benchmarks, assignment, { clock })).map((series) =>
    series.failure ? { thrown: series.failure.thrown } : observationsOf(series)[0],
  )

const FINDINGS = {
  warmUpTimes: [1],
  returned: {},
  batchLimits: { min: 1, max: 2 ** 30 },
  writes: 0,
  deoptimisations: 0,
}

/**
 * Three cores of 2.5 GHz, on which work takes 1.7 times as long while `isShared`. Without `probes`, nothing shows that.
 * Each process logs what it is asked as `[name, forkIndex, step, calls]`.
 */
export function fakeMachine({
  isShared = (_ms, _core) => false,
  probes = true,
  maxProcesses = Number.POSITIVE_INFINITY,
  probeBaseline = new ProbeBaseline(),
} = {}) {
  const random = uniform(1)
  const machine = {
    ms: 0,
    log: [],
    alive: 0,
    mostAlive: 0,
    resources: {
      maxProcesses,
      concurrency: 3,
      now: () => machine.ms,
      async pinToCore(executors, turn) {
        for (const executor of executors) executor.core = turn % 3
        return true
      },
    },
    /** `cost(forkIndex, calls)` gives the nanoseconds of a call after so many. `before(step, forkIndex)` may throw, and `level` adds to a stage's. */
    series: (benchmark, cost, { before = (_step, _lane) => {}, level = (_calls, _lane) => ({}) } = {}) => ({
      benchmark,
      start: (forkIndex) => executor(benchmark.name, forkIndex, cost, before, level),
      assignmentFor: () => ({}),
      probeBaseline,
      runs: [],
      durationMs: 0,
    }),
  }
  function executor(name, forkIndex, cost, before, level) {
    let [calls, ms] = [0, 0]
    machine.mostAlive = Math.max(machine.mostAlive, ++machine.alive)
    const step = (what, work) => async (given) => {
      machine.log.push([name, forkIndex, what, calls])
      before(what, forkIndex)
      return work(given)
    }
    const batch = (count) => {
      const shared = isShared(machine.ms, process.core)
      const ns = count * cost(forkIndex, calls) * (shared ? 1.7 : 1)
      calls += count
      machine.ms += ns / 1e6
      const probe = probes ? { cycleNs: 0.4, ratio: shared ? 1.2 + 0.4 * random() : 0.65 } : undefined
      return { calls: count, ns, ms: ns / 1e6, queued: 0, stolen: 0, asleep: 0, otherThreads: 0, probe }
    }
    const process = {
      core: 0,
      load: step('load', () => {
        machine.ms += 100
      }),
      open: step('open', () => ({ minBatch: 1, resolution: 50, seesEngine: true })),
      warmUp: step('warmUp', ({ untilCalls, maxMs }) => {
        const timed = cost(forkIndex, calls)
        ms += batch(Math.max(1, Math.min(untilCalls - calls, Math.ceil((maxMs * 1e6) / timed)))).ms
        return { timed, wall: timed, calls, ms, ...level(calls, forkIndex) }
      }),
      sample: step('sample', (turn) => Array.from({ length: turn.count }, () => batch(turn.calls))),
      inspect: step('inspect', () => ({ ...FINDINGS, calls })),
      close: step('close', () => void machine.alive--),
    }
    return process
  }
  return machine
}
