// A value is stored at one index and loaded from another. Both are 0, but the compiler has to read them from memory, so
// it can neither drop the store nor predict the load. Numbers go through typed arrays, because an ordinary array would
// box them.
const indices = new Int32Array(2)
const integers = new Int32Array(1)
const doubles = new Float64Array(1)
const others: unknown[] = [undefined]

/** Returns `value`, hidden from constant folding and kept alive. */
export function blackBox<T>(value: T): T {
  const store = indices[0] as number
  const load = indices[1] as number
  if (typeof value !== 'number') {
    others[store] = value
    return others[load] as T
  }
  if (Object.is(value | 0, value)) {
    integers[store] = value
    return integers[load] as T
  }
  doubles[store] = value
  return doubles[load] as T
}
