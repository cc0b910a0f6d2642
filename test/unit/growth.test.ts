import { expect, test } from 'vitest'
import { disambiguate } from '../../src/api/cases.ts'
import { growthOf } from '../../src/results/growth.ts'
import { growthOrder } from '../../src/stats/growth.ts'
import { completed } from '../results.ts'

const SIZES = [10, 100, 1000, 10_000]
const order = (time, sizes = SIZES, margin = 0.03) =>
  growthOrder(sizes.map((size) => ({ size, time: time(size), margin })))

test.each([
  ['1', () => 5],
  ['log n', (n) => 3 * Math.log(n)],
  ['n', (n) => 2 * n],
  ['n', (n) => 200 + 2 * n],
  ['n log n', (n) => n * Math.log(n)],
  ['n²', (n) => 5000 + n * n],
  ['n³', (n) => n ** 3],
  ['n^1.5', (n) => n ** 1.5],
  ['unclear', (n) => (n === 1000 ? 1 : n)],
])('names %s', (name, time) => {
  expect(order(time)).toBe(name)
})

test('sizes that lie close together, and times that are unsure, are unclear', () => {
  expect([order((n) => n, [100, 110, 120]), order((n) => n, [10, 20, 40], 0.5)]).toEqual(['unclear', 'unclear'])
})

test('says between which sizes one overtakes another', () => {
  const at = (size) => ({ group: `${size} items`, case: String(size), series: { name: '%i items', first: 0 } })
  const [{ name, curves, crossings }] = growthOf(
    SIZES.flatMap((n) => [completed('scan', n * n, at(n)), completed('set', 300 * n, at(n))]),
  )
  expect([name, curves.map(({ growth }) => growth), crossings]).toEqual([
    'n items',
    ['n²', 'n'],
    [{ faster: 'set', slower: 'scan', from: 100, to: 1000 }],
  ])
})

test('titles that were cut to the same text are numbered', () => {
  expect(disambiguate(['a…', 'b…', 'a…', 'c', 'c'])).toEqual(['a… #1', 'b…', 'a… #3', 'c', 'c'])
})
