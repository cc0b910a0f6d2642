import { median } from '../../stats/basics.ts'
import { TimedLoop, type Work } from '../loop/timed-loop.ts'
import type { Clock } from '../machine/clock.ts'
import { WarmUp } from '../sampling/warm-up.ts'

/** The floor is the time per call of an empty loop. It never comes near this, so slower bodies skip measuring it. */
export const FLOOR_RELEVANT_BELOW_NS = 500
/** Warm-up stages of a millisecond each. The top JIT tier is requested between them. */
const STAGES = 4
/** Code alignment can cost a loop an extra cycle, so the fastest of several is used. */
const LOOPS = 3
const BATCHES = 5
const BATCH_RESOLUTIONS = 500
/** A browser's clock would make {@link BATCH_RESOLUTIONS} last seconds. */
const MAX_BATCH_NS = 5e6

const emptyLoops = new WeakMap<Clock, Map<string, { loop: TimedLoop; count: number }[]>>()

async function warmEmptyLoops({ async, input }: Work, clock: Clock) {
  const loops = []
  for (let index = 0; index < LOOPS; index++) {
    const fn = new Function(`return ${async ? 'async ' : ''}() => {} /* ${index} */`)()
    const loop = new TimedLoop({ fn, async, input: input && (() => 0) }, clock, new AbortController().signal)
    const warmUp = new WarmUp(loop)
    for (let stage = 0; stage < STAGES; stage++) await warmUp.run({ untilCalls: Number.MAX_SAFE_INTEGER, maxMs: 1 })
    const { timed } = warmUp.quickest
    loops.push({ loop, count: Math.ceil(Math.min(BATCH_RESOLUTIONS * clock.resolution, MAX_BATCH_NS) / timed) })
  }
  return loops
}

/** Times a loop of the same shape with an empty body. Nanoseconds per call; undefined if no timing was usable. */
export async function measureFloor(work: Work, clock: Clock): Promise<number | undefined> {
  const byShape = emptyLoops.get(clock) ?? new Map()
  emptyLoops.set(clock, byShape)
  const shape = `${work.async} ${!!work.input}`
  const loops = byShape.get(shape) ?? (await warmEmptyLoops(work, clock))
  byShape.set(shape, loops)
  let floor = Number.POSITIVE_INFINITY
  for (const { loop, count } of loops) {
    const times = []
    const touched = clock.engine?.heap().touched
    for (let batch = 0; batch < BATCHES; batch++) times.push((await loop.time(count)) / count)
    // An empty async loop allocates, and is many times slower while the heap touches new pages.
    if (!work.async || clock.engine?.heap().touched === touched) floor = Math.min(floor, median(times))
  }
  return Number.isFinite(floor) ? floor : undefined
}
