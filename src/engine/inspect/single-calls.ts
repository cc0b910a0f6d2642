// A sample is the mean of many calls. Vitest's own API promises the percentiles, the least and the most of single ones.
import { median } from '../../stats/basics.ts'
import type { TimedLoop } from '../loop/timed-loop.ts'
import { NS_PER_MS } from '../machine/clock.ts'

/** Enough for the 99.9th percentile, unless that takes too long. */
const MOST = { calls: 2000, ms: 100 }

/** The nanoseconds of calls that are timed one by one, less the reading of the clock. `usualNs` stands for those too quick to tell. */
export async function timeSingleCalls(loop: TimedLoop, usualNs: number): Promise<number[]> {
  const { now, resolution } = loop.clock
  const readingNs = median(Array.from({ length: 99 }, () => (-now() + now()) * NS_PER_MS))
  const times: number[] = []
  for (const end = now() + MOST.ms; times.length < MOST.calls && now() < end; ) {
    const ns = await loop.time(1)
    times.push(ns < resolution ? Math.min(ns, usualNs) : ns - readingNs)
  }
  return times
}
