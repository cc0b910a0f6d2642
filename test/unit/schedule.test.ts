import { expect, test } from 'vitest'
import { rankAlternatives } from '../../src/results/rank.ts'
import { Schedule } from '../../src/run/schedule.ts'
import { declared, fakeProcess, observed } from '../fake-process.ts'

/** Scores `groups` of one-letter names. A process takes 400 ms and finds 100 ns; in a spell, 560 ms and 170 ns. */
async function run(
  groups,
  { isDisturbed = (_) => false, forks = 'auto', fail = (_name, _ms) => {}, cost = (_name, _index) => 100 } = {},
) {
  let [ms, order] = [0, '']
  const start = ({ name }) =>
    fakeProcess({
      async observe({ patienceMs, index }) {
        const disturbed = isDisturbed(ms)
        fail(name, ms)
        order += disturbed ? name.toUpperCase() : name
        ms += disturbed ? 560 + patienceMs : 400
        return observed(cost(name, index) * (disturbed ? 1.7 : 1), {
          disturbed,
          retakingMs: disturbed ? patienceMs : 0,
        })
      },
    })
  const schedule = new Schedule({ assignment: {}, start, loadsQuietly: false, now: () => ms })
  const all = groups.map((names) => [...names].map((name) => declared(name, { forks })))
  const scores = {}
  for (const [index, members] of all.entries()) {
    for (const member of members) {
      const series = await schedule.observe(member, { members }, all.slice(index + 1))
      scores[member.name] = series.failure?.thrown.message ?? { ...series.score().measured, ms: series.durationMs }
    }
  }
  return { order, ms, scores }
}

test("on a calm machine each benchmark gets three processes, a group's members in turns", async () => {
  const { order, scores } = await run(['ab', 'c'])
  expect(order).toBe('abbaabccc')
  expect(scores.b).toMatchObject({ forks: [100, 100, 100], cycles: 250, discarded: 0, warnings: [], ms: 1200 })
})

test('a benchmark that meets a long spell gives way, and is tried again', async () => {
  const { order, scores } = await run(['a', 'b', 'c'], { isDisturbed: (ms) => ms < 2500 })
  expect(order).toBe('AAAbbbaaccca')
  expect(scores.a).toMatchObject({ stats: { max: 100 }, forks: [100, 100, 100], discarded: 60, warnings: [] })
})

test('where calm never comes, each has a score and a warning, within about twice the time', async () => {
  const groups = [...'abcdefgh']
  const [calm, never] = [await run(groups), await run(groups, { isDisturbed: () => true })]
  expect(never.ms / calm.ms).toBeLessThan(2)
  for (const score of Object.values(never.scores))
    expect(score).toMatchObject({ stats: { median: 170 }, warnings: [{ code: 'noisy' }] })
})

test("a number of forks is obeyed, whatever the machine's state", async () => {
  const { order, scores } = await run(['a'], { forks: 4, isDisturbed: (ms) => ms < 100 })
  expect([order, scores.a.forks, scores.a.warnings]).toEqual(['Aaaa', [170, 100, 100, 100], []])
})

/** Each process is 8% lucky, 8% unlucky or neither, in turn. */
const withLuck = (costs, luck = 0.08) => ({ cost: (name, index) => costs[name] * (1 + luck * ((index % 3) - 1)) })
const processCounts = ({ scores }) => Object.values(scores).map(({ forks }) => forks.length)
const verdicts = ({ scores }) => [...rankAlternatives(Object.values(scores)).values()].map(({ verdict }) => verdict)

test('members that are too close to call get more processes, and the others do not', async () => {
  const costs = { a: 100, b: 115, c: 200 }
  const [fixed, auto] = [await run(['abc'], { ...withLuck(costs), forks: 3 }), await run(['abc'], withLuck(costs))]
  expect([processCounts(fixed), verdicts(fixed)]).toEqual([
    [3, 3, 3],
    ['tie', 'tie', 'slower'],
  ])
  expect([processCounts(auto), verdicts(auto)]).toEqual([
    [6, 6, 3],
    ['fastest', 'slower', 'slower'],
  ])
})

test('a tie gets at most twelve processes, and none more on a disturbed machine', async () => {
  const unsteady = withLuck({ a: 100, b: 100 }, 0.14)
  expect(processCounts(await run(['ab'], unsteady))).toEqual([12, 12])
  expect((await run(['ab'], { ...unsteady, isDisturbed: () => true })).order).toBe('ABBAAB')
})

test('a crash ends its benchmark alone', async () => {
  const fail = (name, ms) => {
    if (name === 'a' && ms > 0) throw new Error('killed')
  }
  const { order, scores } = await run(['ab'], { fail })
  expect([order, scores.a, scores.b.forks]).toEqual(['abbb', 'killed', [100, 100, 100]])
})

test('a benchmark that fails when it runs early gets a new start in its turn', async () => {
  let failures = 0
  const fail = (name) => {
    if (name === 'b' && failures++ === 0) throw new Error('the port is taken')
  }
  const { scores } = await run(['a', 'b'], { fail, isDisturbed: (ms) => ms < 2500 })
  expect(scores.b.forks).toEqual([100, 100, 100])
})
