import { describe, expect, test } from 'vitest'
import { blameStall } from '../../src/forks/stalls.ts'
import { rankAlternatives } from '../../src/results/rank.ts'
import { scoreTogether } from '../../src/scoring/group.ts'
import { classifyBatches } from '../../src/scoring/rounds/disturbance.ts'
import { ProbeBaseline } from '../../src/scoring/rounds/probe-baseline.ts'
import { declared, fakeMachine } from '../fake-executor.ts'
import { normal, rate, uniform } from '../random.ts'

/** Scores a group. `costs` has each member's nanoseconds by its name, as a number or as a function of the forkIndex and the calls so far. */
async function score(costs, { fields = {}, hooks = {}, ...conditions } = {}) {
  const machine = fakeMachine(conditions)
  const seriesOf = (benchmark) => {
    const cost = costs[benchmark.name]
    return machine.series(benchmark, typeof cost === 'number' ? () => cost : cost, hooks[benchmark.name])
  }
  const group = Object.keys(costs).map((name) => seriesOf(declared(name, fields)))
  const scores = await scoreTogether(group, seriesOf, machine.resources)
  const all = group.map((series) => scores.get(series)?.measured ?? series.failure.thrown)
  const steps = (step) => machine.log.filter((entry) => entry[2] === step)
  const verdicts = [...rankAlternatives(all.filter(({ stats }) => stats)).values()].map(({ verdict }) => verdict)
  /** The calls that each process had made when it took its first sample. */
  const warmUps = [
    ...new Map(
      steps('sample')
        .reverse()
        .map(([name, forkIndex, , calls]) => [name + forkIndex, calls]),
    ).values(),
  ]
  return { ...machine, all, steps, verdicts, warmUps }
}

const codes = ({ warnings }) => warnings.map(({ code }) => code)

test('three processes of each member warm up before any is sampled, and then take turns back and forth', async () => {
  const { all, log, steps, alive, mostAlive } = await score({ a: 100, b: 200 })
  const turns = steps('sample').map(([name, forkIndex]) => name + forkIndex)
  expect(turns.slice(0, 12).join(' ')).toBe('a0 b0 b1 a1 a2 b2 b2 a2 a1 b1 b0 a0')
  expect(log.findLastIndex((entry) => entry[2] === 'warmUp')).toBeLessThan(
    log.findIndex((entry) => entry[2] === 'sample'),
  )
  expect([mostAlive, alive]).toEqual([6, 0])
  expect(all[1]).toMatchObject({
    forks: [200, 200, 200],
    turnCosts: [200, 200, 200],
    cycles: 500,
    sampleSize: { outer: 100 },
    warnings: [],
  })
})

test.each([
  [1, 1],
  [4, 4],
  [5, 4],
])(
  'with room for %i processes, a round has %i, and keeps the forks of one index together where they fit',
  async (maxProcesses, most) => {
    const { all, mostAlive, warmUps } = await score({ a: 100, b: 100 }, { maxProcesses })
    expect([mostAlive, all[0].forks.length, new Set(warmUps).size]).toEqual([most, 3, 1])
  },
)

describe('the warm-up', () => {
  test('makes the same calls in processes of unequal speed', async () => {
    expect(new Set((await score({ a: (forkIndex) => [100, 170, 300][forkIndex] })).warmUps).size).toBe(1)
  })

  test('outlasts a lower tier that holds a steady speed for some thousands of calls', async () => {
    const { all } = await score({ a: (_, calls) => (calls < 2000 ? 1e5 : 2e4) })
    expect(all[0].stats.max).toBe(2e4)
  })

  test('outlasts the tier of a function that runs only a small part of its code in each call', async () => {
    const { all } = await score({ a: (_, calls) => (calls < 25_000 ? 8000 : 4000) })
    expect(all[0].stats.max).toBe(4000)
  })

  test('outlasts a function that loses its optimised code several times, and starts its climb anew', async () => {
    const compiledAt = [14_000, 28_000, 44_000, 60_000]
    const lastCalls = []
    const level = (calls, forkIndex) => {
      const from = lastCalls[forkIndex] ?? 0
      lastCalls[forkIndex] = calls
      return { isCompiling: compiledAt.some((at) => from < at && at <= calls) }
    }
    const { all } = await score({ a: (_, calls) => (calls < 60_000 ? 3200 : 2700) }, { hooks: { a: { level } } })
    expect(all[0].stats.max).toBe(2700)
  })

  test.each(['isCompiling', 'isFilling'])('goes on while most processes say %s, and not for one', async (sign) => {
    const callsWith = async (lanes) =>
      (
        await score(
          { a: 1000 },
          { hooks: { a: { level: (calls, forkIndex) => ({ [sign]: forkIndex < lanes && calls < 2e5 }) } } },
        )
      ).warmUps[0]
    expect([(await callsWith(1)) < 5e4, (await callsWith(2)) >= 2e5]).toEqual([true, true])
  })
})

describe('a score', () => {
  test('waits out a spell in the processes that it has', async () => {
    const { all, steps } = await score({ a: 100 }, { isShared: (ms) => ms < 750 })
    expect([all[0].stats.max, all[0].forks, codes(all[0]), steps('load').length]).toEqual([100, [100, 100, 100], [], 3])
    expect(all[0].discarded).toBeGreaterThan(100)
  })

  test('tries another core', async () => {
    const { all } = await score({ a: 100, b: 200 }, { isShared: (_, core) => core !== 2 })
    expect(all.map((one) => [one.stats.max, ...codes(one)])).toEqual([[100], [200]])
  })

  test('says so where the disturbance never ends, and a group waits only once', async () => {
    const costs = { a: 100, b: 200, c: 300, d: 400 }
    const [undisturbed, never] = [await score(costs), await score(costs, { isShared: () => true })]
    expect(never.all.map((one) => [one.stats.median, ...codes(one)])).toEqual(
      [170, 340, 510, 680].map((ns) => [ns, 'noisy']),
    )
    expect(never.ms - 1.7 * undisturbed.ms).toBeLessThan(500)
  })

  test('is not undisturbed where a steady neighbour holds the probe above what an earlier run has seen', async () => {
    const stored = []
    const probeBaseline = new ProbeBaseline({ read: () => 0.5, write: (ratio) => stored.push(ratio) })
    expect([codes((await score({ a: 100 }, { probeBaseline })).all[0]), stored]).toEqual([['noisy'], []])
    await score(
      { a: 100 },
      { probeBaseline: new ProbeBaseline({ read: () => 0.9, write: (ratio) => stored.push(ratio) }) },
    )
    expect(stored[0]).toBe(0.65)
  })

  test('obeys a number of forks, and shares a size of its own out exactly', async () => {
    const sampleSize = { outer: 10, inner: 7 }
    const callsWith = async (forks) => {
      const { all, steps, warmUps } = await score({ a: 100 }, { fields: { forks, sampleSize } })
      return [all[0].forks.length, ...steps('inspect').map((entry) => entry[3] - warmUps[0])]
    }
    expect([await callsWith('auto'), await callsWith(2)]).toEqual([
      [3, 28, 21, 21],
      [2, 70, 70],
    ])
  })

  test('of a body whose first call is slow still comes from three processes that have all warmed up', async () => {
    const { all, warmUps } = await score({ a: (_, calls) => (calls === 0 ? 2e8 : 100) }, { fields: { timeout: 2000 } })
    expect([all[0].forks, all[0].stats.max, Math.min(...warmUps) > 1000]).toEqual([[100, 100, 100], 100, true])
  })

  test('of a body that is too slow for three processes comes from one, within the time limit', async () => {
    const { all, ms } = await score({ a: 6e9 })
    expect([all[0].forks, all[0].samples.length, ms < 60_000]).toEqual([[6e9], 7, true])
  })
})

test('a crash ends its benchmark alone, and every process is closed', async () => {
  const before = (step, forkIndex) => {
    if (step === 'sample' && forkIndex === 1) throw 'killed'
  }
  const { all, alive } = await score({ a: 100, b: 100 }, { hooks: { a: { before } } })
  expect([all[0], all[1].forks, alive]).toEqual(['killed', [100, 100, 100], 0])
})

describe('ranks', () => {
  /** The members' processes are 8% lucky, 8% unlucky or neither, each in another order. */
  const lucky =
    (cost, shift, luck = 0.08) =>
    (forkIndex) =>
      cost * (1 + luck * (((forkIndex + shift) % 3) - 1))
  const counts = ({ all }) => all.map(({ rematchCosts = [] }) => rematchCosts.length)

  test('give the members that are too close to call a rematch, of at most twelve processes', async () => {
    const close = await score({ a: lucky(100, 0, 0.04), b: lucky(115, 1, 0.04), c: 300 })
    expect([counts(close), close.verdicts]).toEqual([
      [6, 6, 0],
      ['fastest', 'slower', 'slower'],
    ])
    const unsteady = await score({ a: lucky(100, 0, 0.14), b: lucky(100, 1, 0.14) })
    expect([counts(unsteady), unsteady.verdicts]).toEqual([
      [12, 12],
      ['tie', 'tie'],
    ])
  })

  test('of close members that allocate come from a rematch, in which they make the same calls', async () => {
    const level = () => ({ allocates: true })
    const { all, steps } = await score(
      { a: 100, b: 115, c: 200 },
      { hooks: { a: { level }, b: { level }, c: { level } } },
    )
    expect(all.map(({ forks, rematchCosts }) => [forks.length, rematchCosts])).toEqual([
      [3, [100, 100, 100]],
      [3, [115, 115, 115]],
      [3, undefined],
    ])
    expect(
      new Set(
        steps('inspect')
          .slice(9)
          .map((entry) => entry[3]),
      ).size,
    ).toBe(1)
  })

  test.each([true, false])('hold on a machine of short spells, with a probe: %s', async (probes) => {
    const [noise, chance] = [normal(1), uniform(2)]
    const outcomes = []
    for (let trial = 0; trial < 40; trial++) {
      let [until, shared] = [0, false]
      const isShared = (ms) => {
        if (ms > until) [until, shared] = [ms + 20 + 380 * chance(), !shared]
        return shared
      }
      const withLuck = (cost) => {
        const luck = Array.from({ length: 12 }, () => Math.exp(0.015 * noise()))
        return (forkIndex) => cost * luck[forkIndex]
      }
      outcomes.push(
        (await score({ a: withLuck(100), b: withLuck(100), c: withLuck(115) }, { isShared, probes })).verdicts.join(),
      )
    }
    expect(rate(40, (trial) => outcomes[trial] === 'tie,tie,slower')).toBeGreaterThanOrEqual(0.95)
  })
})

test("a sleep through which the parent was stopped too is the machine's doing, and any other the body's", () => {
  const batch = { ms: 61, asleep: 60 / 61, stolen: 0 }
  expect([55, 3].map((lateMs) => blameStall([batch], lateMs)[0])).toEqual([
    { ms: 61, asleep: 0, stolen: 60 / 61 },
    batch,
  ])
})

test.each(['queued', 'stolen'])(
  'a batch that was %s for over a tenth of its time is disturbed, and less is subtracted',
  (kind) => {
    const losing = (share) => ({ ns: 1e6, ms: 1, queued: 0, stolen: 0, asleep: 0, otherThreads: 0, [kind]: share })
    expect(classifyBatches([0.08, 0.12].map(losing), undefined)).toMatchObject([
      { disturbed: false, ownNs: 920_000 },
      { disturbed: true },
    ])
  },
)
