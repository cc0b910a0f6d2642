import { calibrateTimerOverhead, now, performanceNowTimestampProvider } from 'tinybench'

export const NS_PER_MS = 1e6

export interface Clock {
  /** Milliseconds since some fixed moment. */
  now(): number
  /** What one reading costs plus the smallest step between readings, in nanoseconds. */
  readonly grain: number
}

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

let grain: number | undefined

/** tinybench binds `performance.now` as it loads, so fake timers installed later do not reach this clock. */
export const realClock: Clock = {
  now,
  get grain() {
    grain ??= (calibrateTimerOverhead(performanceNowTimestampProvider) + smallestStepMs()) * NS_PER_MS
    return grain
  },
}
