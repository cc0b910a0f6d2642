// Whole comparisons of fake processes, from starting them to the verdict.
import { expect, test } from 'vitest'
import { BaseError, runPair } from '../../src/compare/pair.ts'
import { takePairs } from '../../src/compare/take-pairs.ts'
import { pairedChange } from '../../src/compare/verdict.ts'
import { fakeProcess, observed } from '../fake-process.ts'

const RULES = { threshold: 5, compared: 2 }

/** `costOf(side, pair)` gives a call's nanoseconds, or throws. A pair takes 500 ms. */
async function compare(costOf, rules = RULES) {
  const [started, lifetimes] = [{ base: 0, head: 0 }, []]
  let order = ''
  const start = (side, { lifetimeMs }) => {
    const pair = started[side]++
    if (side === 'head') lifetimes.push(lifetimeMs)
    const process = fakeProcess({
      open: async () => ({ estimate: { timed: 1e7, wall: 1e7 }, leastBatch: 1 }),
      async takeSample({ inner }) {
        order += side[0]
        try {
          return { calls: inner, ns: inner * costOf(side, pair), disturbed: false }
        } catch (error) {
          process.failure = error
          throw error
        }
      },
      conclude: async () => observed(costOf(side, pair)),
    })
    return process
  }
  const run = (settings) => runPair({ ...settings, start, assignments: { base: {}, head: {} } })
  const pairs = await takePairs(run, rules, () => 500 * started.head)
  const costs = pairs.map((pair) => pair.costs)
  return { ...pairedChange(costs, rules), order, lifetimes }
}

const headAt = (factor, wobble) => (side, pair) => (side === 'base' ? 1e7 : 1e7 * factor * (1 + wobble * (-1) ** pair))

test.each([
  [2, 0.001, 'slower', 3],
  [0.5, 0.001, 'faster', 3],
  [1, 0.001, 'same', 9],
  [1, 0.2, 'unsure', 19],
])('a head at %f times the cost, give or take %f, is %s after %i pairs', async (factor, wobble, verdict, pairs) => {
  expect(await compare(headAt(factor, wobble))).toMatchObject({ verdict, pairs, ratio: expect.closeTo(factor, 1) })
})

test('the sides take turns, and each pair starts with the other side', async () => {
  const { order } = await compare(headAt(1, 0), { ...RULES, sameCode: true })
  expect(order).toBe('bhhb'.repeat(10) + 'hbbh'.repeat(4) + 'bhhb'.repeat(4))
})

test('once a pair has ended promptly, later processes have a limit on their life', async () => {
  expect((await compare(headAt(2, 0))).lifetimes).toEqual([undefined, 120_000, 120_000])
})

test.each([
  ['base', true],
  ['head', false],
])('a crash of the %s is put down to that side', async (crashing, isBaseError) => {
  const error = await compare((side, pair) => {
    if (side === crashing && pair === 1) throw new Error('killed')
    return 1e7
  }).catch((thrown) => thrown)
  expect([error.message, error instanceof BaseError]).toEqual(['killed', isBaseError])
})
