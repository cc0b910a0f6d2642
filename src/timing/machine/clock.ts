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
  /** The scheduler's counters; undefined if the OS provides none. */
  usage?(): Usage | undefined
  /** Undefined where the probe cannot run, or cannot be timed. */
  probe?(): Probe | undefined
  /** How many times longer than usual the probe's loops are, to suit the clock. */
  readonly probeScale?: number | undefined
  /** The share of time that other programs take from a busy loop. Measured only if the OS does not report it. */
  lostShare?(): number | undefined
  /** The JS engine's heap statistics and controls, if it has them. */
  readonly engine?: Engine | undefined
}

/** The probe's 10 µs loops must span many clock ticks. In a cross-origin isolated page a tick is 5 µs. */
const PROBE_SCALES = [
  { belowStepNs: 800, scale: 1 },
  { belowStepNs: 6000, scale: 30 },
]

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

/** Several time slices of any scheduler. */
const CONTROL_MS = 50
/** Longer than any interrupt, and shorter than another program's time slice. */
const GAP_MS = 0.5

function lostShare(): number | undefined {
  if (usage()?.timeSlices || smallestStepMs() > GAP_MS / 2) return undefined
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
  probe: () => (realClock.probeScale ? probe(now, realClock.probeScale) : undefined),
  get probeScale() {
    step ??= smallestStepMs() * NS_PER_MS
    return PROBE_SCALES.find(({ belowStepNs }) => (step as number) < belowStepNs)?.scale
  },
  engine: realEngine,
  get resolution() {
    resolution ??= (calibrateTimerOverhead(performanceNowTimestampProvider) + smallestStepMs()) * NS_PER_MS
    return resolution
  },
}
