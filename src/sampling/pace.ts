import { median } from '../stats/basics.ts'
import { type Clock, NS_PER_MS } from './clock.ts'

// A shared machine changes speed for seconds at a time, by half or more, as neighbours come and go on the same
// physical core. A sample taken within one such spell looks perfectly steady. A fixed piece of work, timed between
// entries, shows the spell. It is native code, so that no JIT state affects it.
const DOCUMENT = JSON.stringify(Array.from({ length: 20 }, (_, id) => ({ id, name: `n${id}`, list: [1, 2, 3] })))
const { parse } = JSON
const REPEATS = 5
const EVERY_MS = 2
/** A coarser clock cannot time a few microseconds. */
const MAX_GRAIN_NS = 1000

/** Follows how fast the machine is running. */
export class PaceMeter {
  readonly #clock: Clock
  #readAt = Number.NEGATIVE_INFINITY
  #pace = 0

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /** Nanoseconds that the fixed work has just taken; 0 where the clock cannot tell. */
  read(): number {
    const { now, grain } = this.#clock
    if (grain > MAX_GRAIN_NS || now() - this.#readAt < EVERY_MS) return this.#pace
    const times = Array.from({ length: REPEATS }, () => {
      const start = now()
      parse(DOCUMENT)
      return (now() - start) * NS_PER_MS
    })
    this.#pace = median(times)
    this.#readAt = now()
    return this.#pace
  }
}
