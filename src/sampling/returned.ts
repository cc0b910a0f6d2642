// What a body's result shows, seen between timed stretches and without calling any of the user's code.

/** What a search of nothing gives: no value, no index, or a collection with no member. */
export function isEmpty(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return !value || value === -1
  if (Array.isArray(value)) return value.length === 0
  if (value instanceof Map || value instanceof Set) return value.size === 0
  return Object.getPrototypeOf(value) === Object.prototype && Reflect.ownKeys(value).length === 0
}
