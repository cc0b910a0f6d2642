// Detects a body that consumes its input: the first call returns one value, and all later calls another.

import { orUndefined } from '../../common/errors/attempt.ts'

/** A summary of a result. */
interface Summary {
  text: string
  truthyParts: number
}

const MAX_PARTS = 40
const FIRST_BATCHES = 8
/** Limits on the extra calls. A body that cycles through inputs may return the same value many times in a row. */
const LATER = { calls: 256, ns: 2e6 }

/** Runs between timed batches, so it is quick, calls no getter, flattens no string, and retains nothing. */
function summaryOf(result: unknown): Summary {
  const summary = { text: '', truthyParts: 0 }
  const parts = [result]
  const add = (value: unknown) => parts.length < MAX_PARTS && parts.push(value)
  for (const part of parts) {
    // A flag within a result, such as `cached`, tells how it was computed and not what it is.
    if (typeof part === 'boolean' && parts.length > 1) continue
    if (typeof part !== 'object' || part === null) {
      const isLong = typeof part === 'string' && part.length > MAX_PARTS
      summary.text += `${typeof part === 'function' ? 'function' : isLong ? part.length : String(part)},`
      summary.truthyParts += part ? 1 : 0
    } else if (part instanceof Map || part instanceof Set) add(part.size)
    else if (ArrayBuffer.isView(part)) add(part.byteLength)
    else {
      const keys = Array.isArray(part) ? ['length', '0'] : Object.keys(part).slice(0, MAX_PARTS)
      for (const key of keys) add(Object.getOwnPropertyDescriptor(part, key)?.value)
    }
  }
  return summary
}

export class FirstAnswers {
  readonly #summaries: Summary[] = []

  #add(result: unknown): void {
    // A proxy may throw, which is no fault of the benchmark's.
    this.#summaries.push(orUndefined(() => summaryOf(result)) ?? { text: '', truthyParts: 0 })
  }

  see(result: unknown): void {
    if (this.#summaries.length < FIRST_BATCHES) this.#add(result)
  }

  /** Whether only the first result differs. One that holds less than the rest, like a cache miss, does not count. */
  get #onlyFirstDiffers(): boolean {
    const [first, second, ...later] = this.#summaries
    if (!first || !second || first.text === second.text || first.truthyParts < second.truthyParts) return false
    return later.every(({ text }) => text === second.text)
  }

  /** Whether the body consumes its input. May make some more calls, of `wall` ns each. */
  async detectSpentInput(
    loop: { time(calls: number): Promise<number>; lastResult: unknown },
    wall: number,
  ): Promise<boolean> {
    const calls = Math.min(LATER.calls, Math.ceil(LATER.ns / wall))
    for (let call = 0; call < calls && this.#onlyFirstDiffers; call++) {
      await loop.time(1)
      this.#add(loop.lastResult)
    }
    return this.#onlyFirstDiffers
  }
}
