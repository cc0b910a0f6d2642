import fc from 'fast-check'
import { JSDOM } from 'jsdom'
import { expect, test } from 'vitest'
import { differentResult } from '../../src/compare/answers.ts'
import { memoryChange } from '../../src/compare/memory-verdict.ts'
import { answerOf, firstDifference } from '../../src/timing/inspect/answer.ts'
import { times } from '../random.ts'

const differenceOf = (a, b) => Object.values(firstDifference(answerOf(a), answerOf(b)) ?? {})

const circular = (id) => {
  const node = { id, children: [] }
  node.children.push({ parent: node })
  return node
}
class Point {
  x = 1
}
const refuse = () => {
  throw new Error('no')
}
const throwing = (id) => Object.defineProperty({ id }, 'broken', { get: refuse, enumerable: true })
const endless = () =>
  new Proxy({ a: 1, b: 2 }, { get: (_, key) => (key === 'a' || key === 'b' ? endless() : undefined) })
const element = (markup) => JSDOM.fragment(markup).firstChild
const withLast = (list, last) => Object.assign(list, { [list.length - 1]: last })

test.each([
  [{ rows: [{ id: 1 }, { id: 2 }] }, { rows: [{ id: 1 }, { id: 3 }] }, ['result.rows[1].id', '2', '3']],
  [
    [1, 2],
    [1, 2, 3],
    ['result', 'an array of 2', 'an array of 3'],
  ],
  [{ 'a b': '1' }, { 'a b': 1 }, ['result["a b"]', '"1"', '1']],
  [{ a: 1 }, { a: 1, b: null }, ['result.b', 'nothing', 'null']],
  [new Map([['k', [1]]]), new Map([['k', [2]]]), ['result.get("k")[0]', '1', '2']],
  [new Set([1, 2]), new Set([1, 3]), ['result.has(2)', 'true', 'nothing']],
  [Float64Array.of(1, 2), Float64Array.of(1, 2.5), ['result[1]', '2', '2.5']],
  [new Date(0), new Date(1), ['result', 'Date 1970-01-01T00:00:00.000Z', 'Date 1970-01-01T00:00:00.001Z']],
  [circular(1), circular(2), ['result.id', '1', '2']],
  [throwing(1), throwing(2), ['result.id', '1', '2']],
  [element('<p>a</p>'), element('<p>b</p>'), ['result', '"<p>a</p>"', '"<p>b</p>"']],
  [`${'x'.repeat(999)}a`, `${'x'.repeat(999)}b`, ['result', `…${'x'.repeat(20)}a"`, `…${'x'.repeat(20)}b"`]],
])('the first difference is named (%#)', (a, b, expected) => {
  expect(differenceOf(a, b)).toEqual(expected)
})

test.each([
  ['an array', (last) => withLast(Array(100_000).fill(0), last)],
  ['a buffer', (last) => withLast(new Uint8Array(5e6), last)],
])('a change at the end of %s that is too long to keep is still found', (_, make) => {
  expect([differenceOf(make(1), make(1)), differenceOf(make(1), make(2))[0]]).toEqual([[], 'the later parts of result'])
})

test.each([
  [
    'the order of keys',
    () => [
      { a: 1, b: 2 },
      { b: 2, a: 1, c: undefined },
    ],
  ],
  ['the order of a large set', () => [new Set(times(20_000, (i) => i)), new Set(times(20_000, (i) => 19_999 - i))]],
  ['the class', () => [new Point(), { x: 1 }]],
  ['a circle', () => [circular(1), circular(1)]],
  [
    'a proxy that refuses everything',
    () => times(2, () => new Proxy({}, { get: refuse, has: refuse, ownKeys: refuse })),
  ],
  ['a proxy without end', () => [endless(), endless()]],
  ['an array of four billion', () => [new Array(4e9), new Array(4e9)]],
])('%s makes no difference', (_, make) => {
  expect(differenceOf(...make())).toEqual([])
})

test("answers differ exactly where Vitest's toEqual fails", () => {
  const value = fc.anything({
    maxDepth: 2,
    maxKeys: 2,
    values: [fc.nat(1), fc.constant('a')],
    key: fc.constantFrom('a', 'b'),
    withMap: true,
    withSet: true,
  })
  const isEqual = (a, b) => {
    try {
      expect(a).toEqual(b)
      return true
    } catch {
      return false
    }
  }
  const property = fc.property(value, value, (a, b) => {
    expect([differenceOf(a, b).length === 0, differenceOf(a, structuredClone(a))]).toEqual([isEqual(a, b), []])
  })
  fc.assert(property, { seed: 1, numRuns: 500 })
})

test("a map's equal keys each keep their value, in any order", () => {
  const byEmptyObjects = (values) => new Map(values.map((value) => [{}, value]))
  const values = fc.array(fc.oneof(fc.nat(2), fc.tuple(fc.nat(1))), { minLength: 3, maxLength: 3 })
  const sorted = (list) => String(list.map((value) => JSON.stringify(value)).sort())
  const property = fc.property(values, values, (a, b) => {
    const isSame = (other) => differenceOf(byEmptyObjects(a), byEmptyObjects(other)).length === 0
    expect([isSame(b), isSame(a.toReversed())]).toEqual([sorted(a) === sorted(b), true])
  })
  fc.assert(property, { seed: 1, numRuns: 300 })
})

test("a path in the side's own folder is the same on both sides", () => {
  const pathsIn = (root) => ({ [`${root}/app/a.js`]: `file://${encodeURI(root)}/app/a.js` })
  expect(answerOf(pathsIn('/my tmp/base0'), '/my tmp/base0')).toEqual(answerOf(pathsIn('')))
})

test('a graph with sets for edges differs once it is rewired', () => {
  const graph = (step) => {
    const nodes = Array.from({ length: 50 }, (_, id) => ({ id, edges: new Set() }))
    for (const { id, edges } of nodes) for (const far of [1, 49, step]) edges.add(nodes[(id + far) % 50])
    return nodes
  }
  expect([differenceOf(graph(7), graph(7)).length, differenceOf(graph(7), graph(9)).length]).toEqual([0, 3])
})

test.each([
  ['steady sides that differ', [['1', '1'], ['1']], [['2'], ['2'], undefined], true],
  ['steady sides that agree', [['1'], ['1']], [['1'], ['1']], false],
  ['a side whose processes differ', [['1'], ['3']], [['2'], ['2']], false],
  [
    'a side whose calls differ',
    [
      ['1', '3'],
      ['1', '3'],
    ],
    [['2'], ['2']],
    false,
  ],
  ['a side with one process', [['1']], [['2'], ['2']], false],
  ['a result that could not be read', [['1'], []], [['2'], ['2']], false],
])('%s', (_, base, head, warns) => {
  expect(!!differentResult(base, head)).toBe(warns)
})

test.each([
  [[1000, 0], [1101, 0], 'more'],
  [[1000, 0], [1100, 0], 'same'],
  [[1000, 0], [900, 0], 'less'],
  [[0, 0], [4, 0], 'same'],
  [[0, 0], [16, 0], 'more'],
  [[1000, 0], [1000, 16], 'leak'],
  [[1000, 16], [1000, 16], 'same'],
  [[1000, undefined], [1000, 16], 'same'],
])('at a threshold of 10%%, allocating and leaking %j, then %j, is %s', (base, head, verdict) => {
  const [before, now] = [base, head].map(([bytesPerCall, leakedBytes]) => ({ bytesPerCall, leakedBytes }))
  expect(memoryChange(before, now, 10).verdict).toBe(verdict)
})
