import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { failOnOf } from '../../src/cli/overrides.ts'
import { formatMarkdown } from '../../src/reporters/formats/markdown.ts'
import { exitCodeOf } from '../../src/results/tally.ts'
import { WARNING_CODES } from '../../src/scoring/warnings/codes.ts'
import { changed, comparisonOf, completed } from '../results.ts'

const warned = (code) => ({ warnings: [{ code, message: `It is ${code}.` }] })
const KEY = { project: '', file: 'benchmark/set_benchmark.ts', group: null, name: 'x' }
const visiblePart = (results) => formatMarkdown(results).split('<details>')[0]

test.each([
  ['unsure', [changed('x', 1, {}, { verdict: 'unsure' })], {}],
  ['new', [completed('x', 1)], { added: [KEY] }],
  ['missing', [], { missing: [KEY] }],
  ['noisy', [changed('x', 1, warned('noisy'))], {}],
  ['leak', [completed('x', 1, warned('leak'))], { added: [KEY] }],
])('%s fails a run only where --fail-on names it, and then stands out', (word, benchmarks, fields) => {
  const resultsFor = (failOn) => comparisonOf([changed('kept', 1), ...benchmarks], { ...fields, failOn })
  const others = failOnOf({ 'fail-on': ['drift, logging'] })
  expect([exitCodeOf(resultsFor(others)), exitCodeOf(resultsFor([word]))]).toEqual([0, 4])
  expect(visiblePart(resultsFor(others))).not.toContain('🔴')
  expect(visiblePart(resultsFor([word]))).toMatch(new RegExp(`^## .*; fails on ${word} [^]*🔴`))
})

test('a word that can never be met is refused', () => {
  expect(() => failOnOf({ 'fail-on': ['new,nosy'] })).toThrow('Did you mean "noisy"?')
})

test('it takes the code of every warning in the manual and in the source', () => {
  const cells = readFileSync('docs/warnings.md', 'utf8').match(/^\| `[^|]*/gm)
  expect(cells.flatMap((cell) => cell.match(/[a-z-]+/g)).sort()).toEqual(WARNING_CODES.toSorted())
  const files = readdirSync('src', { recursive: true }).filter((name) => name.endsWith('.ts'))
  const used = files.flatMap((name) => readFileSync(`src/${name}`, 'utf8').match(/(?<=\bcode: ')[a-z-]+/g) ?? [])
  expect(WARNING_CODES).toEqual(expect.arrayContaining(used))
})

test('a faster head with another answer is no win, and a leak that fails the run comes first', () => {
  const memory = { verdict: 'leak', old: 8, new: 48, oldLeakedBytes: 0, newLeakedBytes: 40 }
  const benchmarks = [changed('wrong', 0.25, warned('different-result')), changed('leaky', 1, {}, { memory })]
  const text = formatMarkdown(comparisonOf(benchmarks, { memoryThreshold: 5 }))
  expect(text).toMatch(/^## 1 same, 1 with a different result, 1 with more memory /)
  expect(text.match(/(?<= \| )\S+ \*\*[^|]*\)/g)).toEqual([
    '🔴 **a new leak** (time: same)',
    '⚠️ **different result** (time: 4.0× as fast)',
  ])
})

test('notes, and warnings on what is the same, appear once and folded', () => {
  const results = comparisonOf([changed('a', 2, warned('drift')), changed('b', 1, warned('logging'))], {
    notes: ['Busy.'],
  })
  results.notes = ['Busy.']
  expect(visiblePart(results).match(/It is \w+|Busy/g)).toEqual(['It is drift'])
  expect(formatMarkdown(results).match(/It is \w+|Busy/g)).toEqual(['It is drift', 'It is logging', 'Busy'])
})
