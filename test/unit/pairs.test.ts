// Whole comparisons of fake processes, from starting them to the verdict.
import { expect, test } from 'vitest'
import { pairedChange } from '../../src/compare/paired-change.ts'
import { untilVerdict } from '../../src/compare/stopping.ts'
import { BaseError, takePairs } from '../../src/compare/take-pairs.ts'
import { declared, fakeMachine } from '../fake-executor.ts'
import { times } from '../random.ts'

const RULES = { threshold: 5, compared: 2 }

/** `costOf(side, pair, calls)` gives a call's nanoseconds, or throws. */
async function compare(costOf, rules = RULES, conditions = {}) {
  const machine = fakeMachine(conditions)
  const sides = ['base', 'head'].map((side) =>
    machine.series(declared(side), (pair, calls) => costOf(side, pair, calls)),
  )
  const { costs } = await untilVerdict(
    (count) => takePairs(...sides, count, machine.resources, rules.sameCode),
    rules,
    machine.resources.now,
  )
  return { ...pairedChange(costs, rules), ...machine }
}

const headAt = (factor, wobble) => (side, pair) => (side === 'base' ? 1e4 : 1e4 * factor * (1 + wobble * (-1) ** pair))

test.each([
  [2, 0.001, 'slower', 3],
  [0.5, 0.001, 'faster', 3],
  [1, 0.001, 'same', 9],
  [1, 0.2, 'unsure', 13],
])('a head at %f times the cost, give or take %f, is %s after %i pairs', async (factor, wobble, verdict, pairs) => {
  expect(await compare(headAt(factor, wobble))).toMatchObject({ verdict, pairs, ratio: expect.closeTo(factor, 1) })
})

test('both sides make the same calls, in every round, so a cost that falls with the calls made is no change', async () => {
  const { log, verdict } = await compare(
    (side, pair, calls) => (side === 'base' ? 1 : 1 + 0.001 * (pair % 2)) * (1e4 + 1e8 / (calls + 1e3)),
  )
  const callsOf = (side, step) =>
    times(9, (pair) => log.find((entry) => `${entry.slice(0, 3)}` === `${side},${pair},${step}`)[3])
  expect([verdict, callsOf('head', 'inspect')]).toEqual(['same', callsOf('base', 'inspect')])
  expect(new Set([...callsOf('base', 'sample'), ...callsOf('head', 'sample')]).size).toBe(1)
})

test('where there is no room, a round still has both sides of a pair', async () => {
  expect((await compare(headAt(2, 0), RULES, { maxProcesses: 1 })).mostAlive).toBe(2)
})

test.each([
  ['base', true],
  ['head', false],
])('a crash of the %s is put down to that side', async (crashing, isBaseError) => {
  const error = await compare((side, pair) => {
    if (side === crashing && pair === 1) throw new Error('killed')
    return 1e4
  }).catch((thrown) => thrown)
  expect([error.message, error instanceof BaseError]).toEqual(['killed', isBaseError])
})

test.each([
  [0, 8000],
  [5e6, 20_000],
])('after a rare cost of %i ns in the first pairs, the later ones make about %i calls', async (rare, calls) => {
  const { log } = await compare((side, _, made) => (side === 'head' && made % 1e4 < 100 ? 1e4 + rare / 100 : 1e4), {
    ...RULES,
    threshold: 50,
  })
  const madeBy = (step) => log.find((entry) => `${entry.slice(0, 3)}` === `base,8,${step}`)[3]
  expect((madeBy('inspect') - madeBy('sample')) / calls).toBeCloseTo(1.2, 0)
})

test.each([
  [true, 1, 8000],
  [false, 9, 20_000],
])(
  'with sameCode %s, equal sides get %i pairs, of which the first makes about %i calls',
  async (sameCode, pairs, calls) => {
    const { log, ...change } = await compare(headAt(1, 0.001), { ...RULES, sameCode })
    const madeBy = (step) => log.find((entry) => `${entry.slice(0, 3)}` === `base,0,${step}`)[3]
    expect([change.verdict, change.pairs]).toEqual(['same', pairs])
    expect((madeBy('inspect') - madeBy('sample')) / calls).toBeCloseTo(1.2, 1)
  },
)

test('both sides warm up until the heap has filled on each, though it fills on one alone', async () => {
  const machine = fakeMachine()
  const sideOf = (name, fillsUntil) =>
    machine.series(declared(name), () => 1000, { level: (calls) => ({ isFilling: calls < fillsUntil }) })
  await takePairs(sideOf('base', 0), sideOf('head', 400_000), 3, machine.resources)
  const warmUpCalls = (side) => machine.log.find(([name, , step]) => name === side && step === 'sample')[3]
  expect([warmUpCalls('head') >= 400_000, warmUpCalls('base')]).toEqual([true, warmUpCalls('head')])
})
