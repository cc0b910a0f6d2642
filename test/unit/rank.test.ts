import { expect, test } from 'vitest'
import { rankPhrase } from '../../src/reporters/phrases.ts'
import { rankAlternatives, withRanks } from '../../src/results/rank.ts'
import { summarise } from '../../src/results/summarise.ts'
import { exitCodeOf } from '../../src/results/tally.ts'
import { completed, failed, resultsWith } from '../results.ts'

const phrases = (medians, fields = {}) =>
  withRanks(medians.map((median) => completed('b', median, { group: 'G', ...fields }))).map(
    ({ rank }) => rank && rankPhrase(rank),
  )

test('a group is ranked by median', () => {
  expect(phrases([130, 100, 250_000])).toEqual(['1.3 times as slow', 'fastest', '2,500 times as slow'])
})

test('a difference within noise is a tie, and taking turns narrows the noise', () => {
  expect(phrases([100, 104])).toEqual(['tie', 'tie (+4.0%, within noise)'])
  expect(phrases([0.3, 0.6])).toEqual(['tie', 'tie, but unsure (+100.0%, within noise)'])
  expect(phrases([100, 104], { interleaved: true })).toEqual(['fastest', '1.04 times as slow'])
  expect(phrases([100, 120], { noise: 0.3 })[0]).toBe('tie')
  expect(phrases([0.3, 0.6])[0]).toBe('tie')
})

test('ungrouped benchmarks are ranked only when tagged', () => {
  expect(phrases([1, 20], { group: null })).toEqual([undefined, undefined])
  expect(phrases([1, 20], { group: null, tagged: true })[0]).toBe('fastest')
})

test('outliers are counted and kept, and rates come from the mean', () => {
  expect(summarise([[10, 10, 10, 10, 10, 10, 10, 730]], 1, { bytes: 50, items: 2 })).toMatchObject({
    stats: { mean: 100, median: 10, max: 730 },
    outliers: { low: 0, high: 1 },
    percentiles: { of: 'calls' },
    throughput: { bytesPerSecond: 5e8, itemsPerSecond: 2e7 },
  })
})

test("with several processes, the interval is that of the processes' medians", () => {
  const { interval } = summarise(
    [100, 110, 121].map((level) => Array(50).fill(level)),
    10,
  )
  // 110 times or over 1.1 ^ (4.303 / √3), and a little more for the machine's drift.
  expect(interval).toEqual({ low: expect.closeTo(86.7, 1), high: expect.closeTo(139.5, 1), from: 'processes' })
})

test('of the exit codes 2, 3 and 4, 3 wins, then 2', () => {
  const slower = completed('a', 1, { change: { verdict: 'slower' } })
  const errors = [{ group: 'G', message: 'no' }]
  const runs = [
    [[completed('a', 1)]],
    [[]],
    [[slower]],
    [[slower, failed('b', 'no')]],
    [[slower, failed('b', 'no')], { errors }],
  ]
  expect(runs.map((run) => exitCodeOf(resultsWith(...run)))).toEqual([0, 1, 4, 2, 3])
})

test('a member is ranked by its mean where rare calls carry the cost, and not at all where it does no work', () => {
  const member = (median, code?, mean = median) => {
    const result = completed('b', median, { group: 'G', warnings: code ? [{ code }] : [] })
    return { ...result, stats: { ...result.stats, mean } }
  }
  const ranks = withRanks([member(100, 'rare-cost', 600), member(300), member(0.3, 'optimized-away')]).map(
    ({ rank }) => rank,
  )
  expect(ranks).toEqual([
    { ratio: expect.closeTo(2, 1), verdict: 'slower', time: 600 },
    { ratio: 1, verdict: 'fastest', time: 300 },
    undefined,
  ])
})

test('ties go by cycles, and by how far the processes differ', () => {
  const member = (median, forkCycles, warnings = []) =>
    completed('b', median, { group: 'G', cycles: forkCycles[1], forkCycles, forks: [median, median, median], warnings })
  const verdicts = (...members) => withRanks(members).map(({ rank }) => rank.verdict)
  const fast = member(100, [297, 300, 303])
  expect(verdicts(fast, member(112, [298, 301, 304]))).toEqual(['tie', 'tie'])
  expect(verdicts(fast, member(101, [340, 345, 350]))).toEqual(['fastest', 'slower'])
  expect(verdicts(fast, member(115, [300, 345, 400]))).toEqual(['tie', 'tie'])
  expect(verdicts(fast, member(170, [505, 510, 515], [{ code: 'noisy' }]))).toEqual(['tie', 'tie'])
})

test('two processes that are far apart give no interval', () => {
  expect(summarise([Array(9).fill(100), Array(9).fill(1200)], 1).interval).toBeNull()
})

test('the times beside the ranks give their ratios, from the score of a member that was not disturbed', () => {
  const member = (median, cost, warnings = []) => ({
    ...{ stats: { median, mean: median }, warnings },
    turnCosts: [cost, cost, cost],
  })
  const members = [member(49, 10, [{ code: 'noisy' }]), member(8, 12), member(100, 30)]
  const ranks = [...rankAlternatives(members).values()]
  expect(ranks.map(({ ratio, time }) => [ratio, time])).toEqual([
    [1, 6.66667],
    [1.2, 8],
    [3, 20],
  ])
})
