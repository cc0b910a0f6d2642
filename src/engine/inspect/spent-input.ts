// A body that uses its input up gives one answer in its first call, and another in all later ones.

/** A result in brief, and how many of its parts hold something. */
interface Gist {
  text: string
  substance: number
}

const MOST_PARTS = 40
const FIRST_BATCHES = 8
/** Inputs that take turns may give the same answer for many calls in a row. */
const LATER = { calls: 256, ns: 2e6 }

/** It runs between timed batches, so it is quick, calls no getter, joins no string, and keeps nothing alive. */
function gistOf(result: unknown): Gist {
  const gist = { text: '', substance: 0 }
  const parts = [result]
  const add = (value: unknown) => parts.length < MOST_PARTS && parts.push(value)
  for (const part of parts) {
    // A flag beside the answer, such as `cached`, says how it was found.
    if (typeof part === 'boolean' && parts.length > 1) continue
    if (typeof part !== 'object' || part === null) {
      const isLong = typeof part === 'string' && part.length > MOST_PARTS
      gist.text += `${typeof part === 'function' ? 'function' : isLong ? part.length : String(part)},`
      gist.substance += part ? 1 : 0
    } else if (part instanceof Map || part instanceof Set) add(part.size)
    else if (ArrayBuffer.isView(part)) add(part.byteLength)
    else {
      const keys = Array.isArray(part) ? ['length', '0'] : Object.keys(part).slice(0, MOST_PARTS)
      for (const key of keys) add(Object.getOwnPropertyDescriptor(part, key)?.value)
    }
  }
  return gist
}

export class FirstAnswers {
  readonly #gists: Gist[] = []

  #add(result: unknown): void {
    try {
      this.#gists.push(gistOf(result))
    } catch {
      // A proxy has thrown, which is no fault of the benchmark's.
      this.#gists.push({ text: '', substance: 0 })
    }
  }

  see(result: unknown): void {
    if (this.#gists.length < FIRST_BATCHES) this.#add(result)
  }

  /** A first answer that holds less, as a cache's miss does, has used nothing up. */
  get #standsAlone(): boolean {
    const [first, second, ...later] = this.#gists
    if (!first || !second || first.text === second.text || first.substance < second.substance) return false
    return later.every(({ text }) => text === second.text)
  }

  /** It may make some more calls, of `wall` ns each. */
  async showSpentInput(
    loop: { time(calls: number): Promise<number>; lastResult: unknown },
    wall: number,
  ): Promise<boolean> {
    const calls = Math.min(LATER.calls, Math.ceil(LATER.ns / wall))
    for (let call = 0; call < calls && this.#standsAlone; call++) {
      await loop.time(1)
      this.#add(loop.lastResult)
    }
    return this.#standsAlone
  }
}
