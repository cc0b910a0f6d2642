// Diagnostics from a body's return values, which are inspected between timed batches.
import { median } from '../../stats/basics.ts'
import { blackBox } from '../loop/black-box.ts'
import { type Clock, NS_PER_MS } from '../machine/clock.ts'
import { FirstAnswers } from './spent-input.ts'

export interface Returned {
  /** Every result was empty, as `isEmpty` defines it. */
  empty: boolean
  /** The first result was deferred work of this kind. */
  lazy?: 'function' | 'iterator' | 'promise' | 'stream' | undefined
  /** Nanoseconds to flatten a returned string. V8 keeps a concatenation as a rope until it is read. */
  flattening?: number | undefined
}

/** What a search of empty data returns: a falsy value, -1, or an empty collection. */
function isEmpty(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return !value || value === -1
  if (Array.isArray(value)) return value.length === 0
  if (value instanceof Map || value instanceof Set) return value.size === 0
  return Object.getPrototypeOf(value) === Object.prototype && Reflect.ownKeys(value).length === 0
}

function lazinessOf(value: unknown): Returned['lazy'] {
  if (typeof value === 'function') return 'function'
  if (typeof value !== 'object' || value === null) return undefined
  if (value instanceof Promise) return 'promise'
  const iterable = Symbol.iterator in value || Symbol.asyncIterator in value
  return iterable && 'next' in value && typeof value.next === 'function' ? 'iterator' : undefined
}

/** A shorter string is flattened too quickly for the clock to measure. */
const LONG_STRING = 200
const KEPT_STRINGS = 3

export class ResultWatcher {
  readonly firstAnswers = new FirstAnswers()
  readonly #returned: Returned = { empty: true }
  readonly #strings: string[] = []

  see(result: unknown, first: boolean): void {
    this.firstAnswers.see(result)
    try {
      if (first) this.#returned.lazy = lazinessOf(result)
      this.#returned.empty &&= isEmpty(result)
    } catch {
      // A proxy or a getter has thrown, which is no fault of the benchmark's.
      this.#returned.empty = false
    }
    if (typeof result !== 'string' || result.length < LONG_STRING) return
    if (this.#strings.push(result) > KEPT_STRINGS) this.#strings.shift()
  }

  /** Call only after sampling, since flattening allocates. */
  conclude({ now }: Clock): Returned {
    const read = (text: string) => {
      const start = now()
      blackBox(text.charCodeAt(text.length >> 1))
      return (now() - start) * NS_PER_MS
    }
    const costs = this.#strings.map((text) => read(text) - read(text))
    return { ...this.#returned, flattening: costs.length > 0 ? median(costs) : undefined }
  }
}
