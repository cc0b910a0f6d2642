// The child's part of instruction counting. Nothing here depends on the clock, so that every run does the same work.

import { optimiseSooner } from '../loop/jit.ts'
import { TimedLoop } from '../loop/timed-loop.ts'
import { builtin } from '../machine/platform.ts'
import { collector } from '../machine/v8-heap.ts'

export interface CountPlan {
  warmUpCalls: number
  /** Calls in each window, which is one region that Callgrind counts. */
  calls: number
  windows: number
  /** For a body with rare slow calls: `longCalls` more calls follow, split over `longWindows` windows. */
  longCalls?: number
  longWindows?: number
}

const PROMOTIONS = 8
/** Batch size affects what V8 inlines, so warm-up does not use the window size, which was chosen from timings. */
const WARM_UP_BATCHES = 512

/** Callgrind ends a count whenever libuv is asked for the load average. */
const mark = builtin('node:os')?.loadavg

/** Warms up the body, and returns a function that runs its windows and an empty loop's, alternately. */
export async function prepareWindows(loop: TimedLoop, plan: CountPlan): Promise<() => Promise<void>> {
  // A slow body gets few warm-up calls, and fewer on a slow machine. They must still lead to the same compiled code.
  optimiseSooner()
  const { async, input, concurrency } = loop.work
  const fn = new Function(`return ${async ? 'async ' : ''}() => {}`)()
  const empty = new TimedLoop({ fn, async, concurrency, input: input && (() => 0) }, loop.clock, loop.signal)
  const batch = Math.max(loop.minBatch, Math.ceil(plan.warmUpCalls / WARM_UP_BATCHES))
  for (const each of [loop, empty]) {
    await each.time(1)
    each.fixedBatch = plan.calls
    for (let round = 0; round < PROMOTIONS && each.calls < plan.warmUpCalls; round++) {
      each.promote()
      for (let made = 0; made < plan.warmUpCalls / PROMOTIONS; made += batch) await each.time(batch)
    }
  }
  const marks = { before: () => void mark?.(), after: () => void mark?.() }
  // Writes to an old object cost more. Two minor GCs promote every live object, and empty the young generation.
  const collect = collector()
  for (let time = 0; time < 2; time++) collect({ type: 'minor' })
  return async () => {
    for (let window = 0; window < plan.windows; window++)
      for (const each of [loop, empty]) await each.time(plan.calls, marks)
    const { longCalls = 0, longWindows = 1 } = plan
    loop.fixedBatch = Math.ceil(longCalls / longWindows)
    await loop.time(longCalls, marks)
  }
}
