// A sample is the mean of many calls, but Vitest's own API reports the percentiles, min and max of single calls.
import { median } from '../../stats/basics.ts'
import type { TimedLoop } from '../loop/timed-loop.ts'
import { NS_PER_MS } from '../machine/clock.ts'

/** Enough for the 99.9th percentile, unless that takes too long. */
const LIMITS = { calls: 2000, ms: 100 }

/** Nanoseconds of single calls, minus the timer's overhead. Those below its resolution are capped at `usualNs`. */
export async function timeSingleCalls(loop: TimedLoop, usualNs: number): Promise<number[]> {
  const { now, resolution } = loop.clock
  const readingNs = median(Array.from({ length: 99 }, () => (-now() + now()) * NS_PER_MS))
  const times: number[] = []
  for (const end = now() + LIMITS.ms; times.length < LIMITS.calls && now() < end; ) {
    const ns = await loop.time(1)
    times.push(ns < resolution ? Math.min(ns, usualNs) : ns - readingNs)
  }
  return times
}
