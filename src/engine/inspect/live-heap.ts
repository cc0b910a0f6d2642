// What a body keeps alive, read from the heap after full collections.
import { clamp, median, sum } from '../../stats/basics.ts'
import type { TimedLoop } from '../loop/timed-loop.ts'
import { builtin, nextTurn } from '../machine/platform.ts'
import { collector } from '../machine/v8-heap.ts'

/** The bytes of all objects and buffers that can still be reached. Machine code is left out. */
async function liveBytes(): Promise<number> {
  // What only a pending job holds, such as a WeakRef's target, is let go on a turn of the event loop. Array buffers are
  // subtracted during the collection after the one that freed them.
  for (let pass = 0; pass < 2; pass++) {
    await nextTurn()
    collector()()
  }
  const spaces = builtin('node:v8')?.getHeapSpaceStatistics() ?? []
  const data = spaces.filter(({ space_name }) => !/code|trusted/.test(space_name))
  // `external` has the array buffers but for shared ones, which only `arrayBuffers` has.
  const { external, arrayBuffers } = process.memoryUsage()
  return sum(data.map(({ space_used_size }) => space_used_size)) + Math.max(external, arrayBuffers)
}

/** Enough results are held to drown the heap's own stirrings, as far as this much memory and time allow. */
const HELD = { count: 4096, bytes: 3e7, ns: 1e8 }
const HOLDING_TRIALS = 3

/** What one result keeps alive: the bytes that are freed by letting go of it. `wall` is the nanoseconds of a call. */
export async function resultBytesOf(loop: TimedLoop, wall: number, allocated: number): Promise<number> {
  const count = clamp(Math.floor(Math.min(HELD.bytes / allocated, HELD.ns / wall)), 2, HELD.count)
  const held = new Array<unknown>(count)
  const trials: number[] = []
  while (trials.length < HOLDING_TRIALS) {
    for (let index = 0; index < count; index++) {
      await loop.time(1)
      // A number would be boxed only to be held here.
      if (typeof loop.lastResult !== 'number') held[index] = loop.lastResult
    }
    // Equal strings and big integers may still be copies.
    const mayBeCopies = ['string', 'bigint'].includes(typeof held[0])
    if (!mayBeCopies && held.every((result) => result === undefined || result === held[0])) return 0
    // The loop keeps its last result and input, so those of one more call take their place.
    await loop.time(1)
    const holding = await liveBytes()
    held.fill(undefined)
    trials.push((holding - (await liveBytes())) / count)
  }
  return Math.max(0, Math.round(median(trials)))
}

const FIRST_STEP_NS = 2e7
const DOUBLINGS = 3
/** A step is cut short once it has kept more memory than this, or where it would take longer. */
const MOST_KEPT_BYTES = 6e7
const LONGEST_STEP_NS = 4e9
/** Nothing that a call could keep is smaller. */
const LEAST_LEAK = 1
/** A leak goes on at its rate, give or take an array's way of growing. A cache that fills, or the JIT's data, tails off. */
const LEAST_SHARE_OF_RATE = 1 / 4

/**
 * The bytes that each call leaves behind for good. Each step makes as many calls as all before it, so an array or a map
 * that takes something from every call must grow within it, and a bounded cache gets the time to fill.
 */
export async function leakedBytesOf(loop: TimedLoop, wall: number, leftNs: number): Promise<number> {
  let [live, rate] = [await liveBytes(), 0]
  // A list keeps its memory in jumps. So the latest rate only says when to look again, and never ends a step.
  const step = async (wanted: number) => {
    const before = live
    let calls = 0
    do {
      const safe = MOST_KEPT_BYTES / Math.max(rate, LEAST_LEAK)
      const part = Math.max(loop.leastBatch, Math.ceil(Math.min(wanted - calls, safe)))
      await loop.time(part)
      live = await liveBytes()
      calls += part
      rate = (live - before) / calls
    } while (calls < wanted && live - before < MOST_KEPT_BYTES)
    return { calls, bytes: live - before, rate }
  }
  // A short step shows whether a long one would run out of memory.
  await step(FIRST_STEP_NS / wall)
  const steps: { calls: number; bytes: number; rate: number }[] = []
  while (steps.length < DOUBLINGS && sum(steps.map(({ bytes }) => bytes)) < DOUBLINGS * MOST_KEPT_BYTES) {
    const affordable = Math.min(LONGEST_STEP_NS, leftNs / (2 * DOUBLINGS)) / wall
    const last = await step(Math.min(loop.calls, affordable))
    if (last.rate < Math.max(LEAST_LEAK, LEAST_SHARE_OF_RATE * (steps.at(-1)?.rate ?? 0))) return 0
    steps.push(last)
  }
  return Math.round(sum(steps.map(({ bytes }) => bytes)) / sum(steps.map(({ calls }) => calls)))
}
