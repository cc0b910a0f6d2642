// A stream does its work as it is read. This detects a body whose result is, or contains, a new unread stream.

import { orUndefined } from '../../common/errors/attempt.ts'
import type { TimedLoop } from '../loop/timed-loop.ts'
import { builtin } from '../machine/platform.ts'
import { readInTime } from './verify.ts'

const MAX_OBJECTS = 100
const MAX_DEPTH = 3

/** The values of its own fields and of its class's getters, such as the `body` of a `Response`. */
function partsOf(value: object): unknown[] {
  if (ArrayBuffer.isView(value)) return []
  if (Array.isArray(value)) return value.slice(0, MAX_OBJECTS)
  const getters = Object.entries(Object.getOwnPropertyDescriptors(Object.getPrototypeOf(value) ?? {}))
  const fields = Object.keys(value)
    .slice(0, MAX_OBJECTS)
    .filter((key) => !Object.getOwnPropertyDescriptor(value, key)?.get)
  const ofClass = getters.filter(([key, { get }]) => get && key !== '__proto__').map(([key]) => key)
  return [...fields, ...ofClass].map((key) => orUndefined(() => Reflect.get(value, key)))
}

/** `isReadable` returns a boolean only for Node streams and web streams, so other objects fail the test. */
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
  for (let depth = 0; depth < MAX_DEPTH; depth++) {
    const objects = level.filter((one): one is object => typeof one === 'object' && !!one && !seen.has(one))
    level = objects.slice(0, MAX_OBJECTS - seen.size).flatMap((one) => {
      seen.add(one)
      return Symbol.asyncIterator in one ? [] : partsOf(one)
    })
  }
  return [...seen].filter((one) => Symbol.asyncIterator in one && isUnread(one))
}

/** A stream that all results share, such as a connection, is not the call's work and is ignored. */
export async function returnsUnreadStream(loop: TimedLoop): Promise<boolean> {
  const streams = () => (typeof loop.lastResult === 'object' && readInTime(() => unreadIn(loop.lastResult))) || []
  const earlier = streams()
  if (earlier.length === 0) return false
  await loop.time(1)
  return streams().some((stream) => !earlier.includes(stream))
}
