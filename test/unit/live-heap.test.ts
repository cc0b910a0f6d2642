import { expect, test } from 'vitest'
import { leakedBytesOf } from '../../src/timing/inspect/live-heap.ts'

/** Each call takes 8 B of a list whose store grows by half, as an array's does, until it has `most` places. */
function listing({ calls, places, most = Number.POSITIVE_INFINITY }) {
  return {
    minBatch: 1,
    calls,
    store: new Float64Array(places),
    time(count) {
      this.calls += count
      while (this.store.length < Math.min(this.calls, most))
        this.store = new Float64Array(Math.min(1.5 * this.store.length, most))
    },
  }
}

const LEFT_NS = 3e10

test.each([
  ['has room for more calls', { calls: 800_000, places: 2 ** 20 }, 2000],
  ['grows within the first calls', { calls: 2 ** 20 - 10, places: 2 ** 20 }, 2000],
  ['grows by more than a step may keep', { calls: 3e7, places: 2 ** 25 }, 100],
])('a leak is found where its list %s', async (_, list, wall) => {
  expect(await leakedBytesOf(listing(list), wall, LEFT_NS)).toSatisfy((bytes) => bytes >= 5 && bytes <= 13)
})

test.each([
  ['is full', { calls: 2 ** 21, places: 2 ** 20, most: 2 ** 20 }],
  ['fills within four times the calls', { calls: 2 ** 20 - 10, places: 2 ** 20, most: 2 ** 21 }],
])('a bounded list that %s is no leak', async (_, list) => {
  expect(await leakedBytesOf(listing(list), 2000, LEFT_NS)).toBe(0)
})
