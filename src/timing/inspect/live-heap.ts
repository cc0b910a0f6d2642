// What a body keeps alive, read from the heap after full collections.
import { clamp, median, sum } from '../../stats/basics.ts'
import type { TimedLoop } from '../loop/timed-loop.ts'
import { builtin, nextTurn } from '../machine/platform.ts'
import { collector } from '../machine/v8-heap.ts'

/** The bytes of all objects and buffers that can still be reached. Machine code is left out. */
async function liveBytes(): Promise<number> {
  // Objects that only a pending job holds, such as a WeakRef's target, are released on an event loop turn. Array
  // buffers are subtracted during the collection after the one that freed them.
  for (let pass = 0; pass < 2; pass++) {
    await nextTurn()
    collector()()
  }
  const spaces = builtin('node:v8')?.getHeapSpaceStatistics() ?? []
  const data = spaces.filter(({ space_name }) => !/code|trusted/.test(space_name))
  // `external` includes all array buffers except shared ones, which only `arrayBuffers` includes.
  const { external, arrayBuffers } = process.memoryUsage()
  return sum(data.map(({ space_used_size }) => space_used_size)) + Math.max(external, arrayBuffers)
}

/** Holds enough results to outweigh the noise in the heap's size, within these limits of memory and time. */
const HELD = { count: 4096, bytes: 3e7, ns: 1e8 }
const HOLDING_TRIALS = 3

/** The retained size of one result: the bytes freed by releasing it. `wall` is nanoseconds per call. */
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
    // The loop retains its last result and input. One more call replaces them with ones that are not measured.
    await loop.time(1)
    const holding = await liveBytes()
    held.fill(undefined)
    trials.push((holding - (await liveBytes())) / count)
  }
  return Math.max(0, Math.round(median(trials)))
}

const FIRST_STEP_NS = 2e7
const DOUBLINGS = 3
/** A step ends early once it has retained this many bytes, and is planned to last at most `LONGEST_STEP_NS`. */
const MAX_KEPT_BYTES = 6e7
const LONGEST_STEP_NS = 4e9
/** Bytes per call. Nothing that a call could retain is smaller. */
const MIN_LEAK = 1
/** A leak keeps its rate, apart from the jumps in which arrays grow. A filling cache or the JIT's data tails off. */
const MIN_SHARE_OF_RATE = 1 / 4

/**
 * The bytes that each call leaks. Each step doubles the total number of calls, so an array or a map that gains an entry
 * per call must reallocate within it, and a bounded cache has time to fill.
 */
export async function leakedBytesOf(loop: TimedLoop, wall: number, leftNs: number): Promise<number> {
  let [live, rate] = [await liveBytes(), 0]
  // An array grows in jumps, so the latest rate only decides when to measure again, and never ends a step.
  const step = async (wanted: number) => {
    const before = live
    let calls = 0
    do {
      const safe = MAX_KEPT_BYTES / Math.max(rate, MIN_LEAK)
      const part = Math.max(loop.minBatch, Math.ceil(Math.min(wanted - calls, safe)))
      await loop.time(part)
      live = await liveBytes()
      calls += part
      rate = (live - before) / calls
    } while (calls < wanted && live - before < MAX_KEPT_BYTES)
    return { calls, bytes: live - before, rate }
  }
  // A short step shows whether a long one would run out of memory.
  await step(FIRST_STEP_NS / wall)
  const steps: { calls: number; bytes: number; rate: number }[] = []
  while (steps.length < DOUBLINGS && sum(steps.map(({ bytes }) => bytes)) < DOUBLINGS * MAX_KEPT_BYTES) {
    const affordable = Math.min(LONGEST_STEP_NS, leftNs / (2 * DOUBLINGS)) / wall
    const last = await step(Math.min(loop.calls, affordable))
    if (last.rate < Math.max(MIN_LEAK, MIN_SHARE_OF_RATE * (steps.at(-1)?.rate ?? 0))) return 0
    steps.push(last)
  }
  return Math.round(sum(steps.map(({ bytes }) => bytes)) / sum(steps.map(({ calls }) => calls)))
}
