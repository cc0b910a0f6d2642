import { expect, test } from 'vitest'
import { callGains } from '../../src/profile/call-counts.ts'

const frames = { original: (file, line) => ({ file, line }), place: (position) => position }

/** Each function is its name, its text and its calls in ten calls of the body. */
const side = (functions) => ({
  frames,
  counts: functions.map(([name, text, count], index) => ({
    id: 'a.js',
    name,
    text,
    count,
    line: index + 1,
    column: 1,
  })),
})

const gains = (base, head) =>
  callGains(side(base), side(head), 10, 1.2).map(({ name, old, new: now }) => [name, old, now])

test('a function is known by its text, or else by a name that only it has', () => {
  const base = [
    ['', 'row', 20],
    ['edited', 'before', 10],
  ]
  const head = [
    ['Row', 'row', 3000],
    ['edited', 'after', 50],
  ]
  expect(gains(base, head)).toEqual([
    ['Row', 2, 300],
    ['edited', 1, 5],
  ])
})

test('twins, namesakes and a rare call show no rise', () => {
  const twins = [
    ['', 'id', 10],
    ['', 'id', 3000],
  ]
  const base = [...twins, ['render', 'one', 10], ['render', 'two', 900], ['rare', 'rare', 0]]
  const head = [...twins, ['render', 'one', 10], ['render', 'edited', 900], ['rare', 'rare', 1]]
  expect(gains(base, head)).toEqual([])
})
