import { calibrateTimerOverhead, now, performanceNowTimestampProvider } from 'tinybench'
import { type Probe, probe } from './probe.ts'
import { type Usage, usage } from './usage.ts'
import { type Engine, realEngine } from './v8-heap.ts'

export const NS_PER_MS = 1e6

export interface Clock {
  /** Milliseconds since some fixed moment. */
  now(): number
  /** What one reading costs plus the smallest step between readings, in nanoseconds. */
  readonly resolution: number
  /** Undefined where the system does not say how it shares out the cores. */
  usage?(): Usage | undefined
  /** Undefined where the probe cannot run, or cannot be timed. */
  probe?(): Probe | undefined
  /** Where the system does not say so: the share of the core that other programs take from a loop which never waits. */
  lostShare?(): number | undefined
  /** The engine that runs under this clock, where it can be asked. */
  readonly engine?: Engine | undefined
}

/** With a larger step, in nanoseconds, the probe's loops of 10 µs cannot be timed closely enough. */
const COARSEST_FOR_PROBE = 800

const STEP_TRIALS = 20

function smallestStepMs(): number {
  let smallest = Number.POSITIVE_INFINITY
  for (let trial = 0; trial < STEP_TRIALS; trial++) {
    const start = now()
    let end = start
    while (end === start) end = now()
    smallest = Math.min(smallest, end - start)
  }
  return smallest
}

/** Several turns of any scheduler. */
const CONTROL_MS = 50
/** Longer than any interrupt, and shorter than another program's turn. */
const GAP_MS = 0.5

function lostShare(): number | undefined {
  if (usage()?.stepMs === undefined) return undefined
  const start = now()
  let [last, lostMs] = [start, 0]
  while (last < start + CONTROL_MS) {
    const at = now()
    if (at - last > GAP_MS) lostMs += at - last
    last = at
  }
  return lostMs / (last - start)
}

let resolution: number | undefined
let step: number | undefined

/** tinybench binds `performance.now` as it loads, so fake timers installed later do not reach this clock. */
export const realClock: Clock = {
  now,
  usage,
  lostShare,
  probe() {
    step ??= smallestStepMs() * NS_PER_MS
    return step < COARSEST_FOR_PROBE ? probe(now) : undefined
  },
  engine: realEngine,
  get resolution() {
    resolution ??= (calibrateTimerOverhead(performanceNowTimestampProvider) + smallestStepMs()) * NS_PER_MS
    return resolution
  },
}
