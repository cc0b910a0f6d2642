// An answer is a body's return value as plain data, so that it can be compared between processes.
//
// Two answers are equal where Vitest's `toEqual` would call the values equal: classes, the order of keys and of a set's
// members, and properties that are undefined make no difference.

import { shortened } from '../../common/text/units.ts'
import { groupBy } from '../../results/sections.ts'

/** A leaf value as text, or a container's kind and its parts, each under a path step such as `.id` or `[3]`. */
export type Answer = string | { kind: string; parts: [step: string, part: Answer][] }

/** `MAX_KEPT` values are kept. Further ones, up to `MAX_SEEN`, are hashed. The rest are ignored. */
const MAX_KEPT = 5000
const MAX_SEEN = 200_000
const MAX_DEPTH = 200
/** How deep to read sets that are nested in set members or in map keys. */
const KEY_LEVELS = 4
/** Like `MAX_KEPT` and `MAX_SEEN`, for the characters of strings and the bytes of buffers. */
const KEPT_TEXT = 200_000
const SEEN_TEXT = 10_000_000

/** The path step of the digest that replaces the parts which were not kept. */
const REST = '…'

/** FNV-1a. */
function digestOf(units: string | ArrayLike<number>, length = units.length, seed = 0x811c9dc5): number {
  let hash = seed
  for (let index = 0; index < length; index++)
    hash = Math.imul(hash ^ (typeof units === 'string' ? units.charCodeAt(index) : (units[index] as number)), 0x1000193)
  return hash >>> 0
}

const textOf = (answer: Answer) => (typeof answer === 'string' ? answer : JSON.stringify(answer))

const stepTo = (key: string) => (/^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`)

const byText = ([a]: [string, unknown], [b]: [string, unknown]) => (a < b ? -1 : Number(a > b))

type Part = [step: string, read: () => unknown]

function* indexed(values: Iterable<unknown>): Generator<Part> {
  let index = 0
  for (const value of values) yield [`[${index++}]`, () => value]
}

class Reader {
  readonly #folder: string | undefined
  readonly #ancestors: unknown[] = []
  #seen = 0
  #text = 0

  /** One cache of key texts for each remaining level of nested keys. */
  readonly #keyTexts: Map<unknown, string>[]

  constructor(folder: string | undefined, keyTexts: Map<unknown, string>[]) {
    this.#folder = folder
    this.#keyTexts = keyTexts
  }

  read(value: unknown): Answer {
    this.#seen++
    if (typeof value === 'string') return this.#string(value)
    if (typeof value === 'function') return 'a function'
    if (typeof value === 'bigint') return `${value}n`
    if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : String(value)
    if (this.#ancestors.includes(value)) return `a circle back to level ${this.#ancestors.indexOf(value)}`
    if (this.#ancestors.length >= MAX_DEPTH) return 'an object'
    this.#ancestors.push(value)
    try {
      return this.#object(value)
    } catch {
      return 'an object that throws when read'
    } finally {
      this.#ancestors.pop()
    }
  }

  #withoutFolder(text: string): string {
    const folders = this.#folder ? [encodeURI(this.#folder), this.#folder, this.#folder.replaceAll('/', '\\')] : []
    return folders.reduce((rest, folder) => rest.replaceAll(folder, ''), text)
  }

  #string(whole: string): string {
    const seen = whole.slice(0, Math.max(0, SEEN_TEXT - this.#text))
    const text = this.#withoutFolder(seen)
    const kept = text.slice(0, Math.max(0, KEPT_TEXT - this.#text))
    this.#text += text.length
    return JSON.stringify(kept) + (kept === text ? '' : ` and more, with the digest ${digestOf(text).toString(16)}`)
  }

  #object(value: object): Answer {
    const kind = Object.prototype.toString.call(value).slice(8, -1)
    const fields = value as Record<string, unknown>
    if (typeof fields.nodeType === 'number' && typeof fields.nodeName === 'string')
      return this.read(fields.outerHTML ?? fields.nodeValue ?? fields.textContent)
    if (kind === 'Date') return `Date ${(value as Date).toJSON()}`
    if (/^(?:RegExp|URL|Error|Number|String|Boolean)$/.test(kind)) return `${kind} ${this.#string(String(value))}`
    if (kind.endsWith('ArrayBuffer')) return this.#buffer(kind, new Uint8Array(value as ArrayBuffer))
    if (ArrayBuffer.isView(value)) return this.#buffer(kind, value)
    if (kind === 'Map' || kind === 'Set') return this.#unordered(kind, value as Map<unknown, unknown>)
    if (Array.isArray(value)) return this.#collect(`an array of ${value.length}`, indexed(value))
    // An iterator is not read, since that would run its deferred work.
    if (Symbol.iterator in value && typeof fields.next !== 'function')
      return this.#collect('an iterable', indexed(value as Iterable<unknown>))
    const keys = Object.keys(value).sort()
    if (keys.length === 0 && typeof fields.toJSON === 'function') return this.read(fields.toJSON())
    const parts = keys.map((key): Part => [stepTo(this.#withoutFolder(key)), () => fields[key]])
    return this.#collect('an object', parts, true)
  }

  #collect(kind: string, all: Iterable<Part>, dropsUndefined = false): Answer {
    const parts: [string, Answer][] = []
    let digest: number | undefined
    for (const [step, read] of all) {
      if (this.#seen >= MAX_SEEN) break
      const isKept = this.#seen < MAX_KEPT
      let part: Answer
      try {
        const value = read()
        if (dropsUndefined && value === undefined) continue
        part = this.read(value)
      } catch {
        this.#seen++
        part = 'a getter that throws'
      }
      if (isKept) parts.push([step, part])
      else digest = digestOf(step + textOf(part), undefined, digest)
    }
    return { kind, parts: digest === undefined ? parts : [...parts, [REST, digest.toString(16)]] }
  }

  #buffer(kind: string, view: ArrayBufferView): Answer {
    const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
    const items = 'length' in view ? (view as Uint8Array) : bytes
    const kept = items.subarray(0, Math.max(0, MAX_KEPT - this.#seen))
    this.#seen += Math.min(kept.length, MAX_KEPT)
    const parts = Array.from(kept, (item, index): [string, Answer] => [`[${index}]`, String(item)])
    const seen = Math.min(bytes.length, Math.max(0, SEEN_TEXT - this.#text))
    this.#text += seen
    if (kept.length < items.length) parts.push([REST, digestOf(bytes, seen).toString(16)])
    return { kind: `${kind} of ${items.length}`, parts }
  }

  /**
   * Each key gets its own reader, so that its text does not depend on how many came before it. In a graph, keys hold
   * sets that hold the same keys again, so texts are cached: a key is read once per level of nesting.
   */
  #keyText(key: unknown): string {
    const [known, ...deeper] = this.#keyTexts
    if (typeof key !== 'object') return textOf(new Reader(this.#folder, []).read(key))
    if (!known) return 'an object'
    if (!known.has(key)) {
      const reader = new Reader(this.#folder, deeper)
      known.set(key, digestOf(textOf(reader.read(key))).toString(16))
      this.#seen += reader.#seen
    }
    return `{${known.get(key)}}`
  }

  /** Sorts the members by the text of their keys. If there are too many to read, only the size is compared. */
  #unordered(kind: string, collection: Map<unknown, unknown>): Answer {
    const title = `a ${kind} of ${collection.size}`
    const entries: { step: string; value: unknown }[] = []
    for (const [key, value] of collection.entries()) {
      const text = this.#keyText(key)
      if (entries.length + this.#seen >= MAX_SEEN) return title
      const label = typeof key === 'object' || text.length > 80 ? `#${digestOf(text).toString(16)}` : text
      entries.push(kind === 'Map' ? { step: `.get(${label})`, value } : { step: `.has(${label})`, value: true })
    }
    const members: Part[] = []
    for (const [step, alike] of groupBy(entries, (entry) => entry.step)) {
      // Objects with the same content are distinct keys. They are numbered in the order of their values.
      const byValue: Part[] = []
      for (const { value } of alike) {
        byValue.push([alike.length > 1 ? this.#keyText(value) : '', () => value])
        if (this.#seen >= MAX_SEEN) return title
      }
      for (const [index, [, read]] of byValue.sort(byText).entries())
        members.push([index > 0 ? `${step}#${index + 1}` : step, read])
    }
    return this.#collect(title, members.sort(byText))
  }
}

/** `folder` is the root of a side, which is left out of every path. Reading may run the value's getters. */
export function answerOf(value: unknown, folder?: string): Answer {
  const keyTexts = Array.from({ length: KEY_LEVELS }, () => new Map<unknown, string>())
  return new Reader(folder, keyTexts).read(value)
}

export interface Difference {
  /** Such as `result.rows[3].id`. */
  path: string
  /** The two values at that path, abbreviated. */
  one: string
  other: string
}

const SHOWN_TEXT = 60
const SHOWN_STEPS = 8

const brief = (answer: Answer | undefined) => (typeof answer === 'object' ? answer.kind : (answer ?? 'nothing'))

function differenceAt(steps: string[], a: Answer | undefined, b: Answer | undefined): Difference {
  const [one, other] = [brief(a), brief(b)]
  let same = 0
  while (same < one.length && one[same] === other[same]) same++
  const from = Math.max(one.length, other.length) > SHOWN_TEXT ? Math.max(0, same - SHOWN_TEXT / 3) : 0
  const cut = (text: string) => (from > 0 ? '…' : '') + shortened(text.slice(from), SHOWN_TEXT)
  const shown = steps.length > SHOWN_STEPS ? [...steps.slice(0, 2), REST, ...steps.slice(3 - SHOWN_STEPS)] : steps
  const path = `result${shown.map((step) => shortened(step, SHOWN_TEXT)).join('')}`
  if (steps.at(-1) === REST)
    return { path: `the later parts of ${path.slice(0, -1)}`, one: `digest ${one}`, other: `digest ${other}` }
  return { path, one: cut(one), other: cut(other) }
}

/** The first place at which two answers differ. */
export function firstDifference(
  a: Answer | undefined,
  b: Answer | undefined,
  steps: string[] = [],
): Difference | undefined {
  if (typeof a !== 'object' || typeof b !== 'object') return a === b ? undefined : differenceAt(steps, a, b)
  if (a.kind !== b.kind) return differenceAt(steps, a, b)
  const [ones, others] = [new Map(a.parts), new Map(b.parts)]
  for (const step of new Set([...ones.keys(), ...others.keys()])) {
    const found = firstDifference(ones.get(step), others.get(step), [...steps, step])
    if (found) return found
  }
  return undefined
}
