// A stream does its work as it is read. Does each call give a new one that nothing has read, by itself or inside its result?
import type { TimedLoop } from '../loop/timed-loop.ts'
import { builtin } from '../machine/platform.ts'
import { readInTime } from './verify.ts'

const MOST_OBJECTS = 100
const MOST_DEPTH = 3

/** Its own fields, and what the getters of its class give, as a `Response` gives its `body`. */
function partsOf(value: object): unknown[] {
  if (ArrayBuffer.isView(value)) return []
  if (Array.isArray(value)) return value.slice(0, MOST_OBJECTS)
  const getters = Object.entries(Object.getOwnPropertyDescriptors(Object.getPrototypeOf(value) ?? {}))
  const fields = Object.keys(value)
    .slice(0, MOST_OBJECTS)
    .filter((key) => !Object.getOwnPropertyDescriptor(value, key)?.get)
  return [...fields, ...getters.flatMap(([key, { get }]) => (get && key !== '__proto__' ? key : []))].map((key) => {
    try {
      return Reflect.get(value, key)
    } catch {
      return undefined
    }
  })
}

/** Node tells its own streams and the web's from anything else by giving true or false for them. */
function isUnread(value: object): boolean {
  const streams = builtin('node:stream') as {
    isReadable?(value: object): unknown
    isDisturbed?(value: object): unknown
  }
  const { locked, readableFlowing } = value as Record<string, unknown>
  return !!streams?.isReadable?.(value) && !streams.isDisturbed?.(value) && !locked && !readableFlowing
}

function unreadIn(result: unknown): object[] {
  const seen = new Set<object>()
  let level = [result]
  for (let depth = 0; depth < MOST_DEPTH; depth++) {
    const objects = level.filter((one): one is object => typeof one === 'object' && !!one && !seen.has(one))
    level = objects.slice(0, MOST_OBJECTS - seen.size).flatMap((one) => {
      seen.add(one)
      return Symbol.asyncIterator in one ? [] : partsOf(one)
    })
  }
  return [...seen].filter((one) => Symbol.asyncIterator in one && isUnread(one))
}

/** One that every result holds, such as a connection, is no work of the call's. */
export async function returnsUnreadStream(loop: TimedLoop): Promise<boolean> {
  const streams = () => (typeof loop.lastResult === 'object' && readInTime(() => unreadIn(loop.lastResult))) || []
  const earlier = streams()
  if (earlier.length === 0) return false
  await loop.time(1)
  return streams().some((stream) => !earlier.includes(stream))
}
