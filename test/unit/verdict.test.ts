import { describe, expect, test } from 'vitest'
import { registry } from '../../src/api/registry.ts'
import { compareWithBaseline } from '../../src/compare/baseline.ts'
import { countedChange } from '../../src/compare/counted-change.ts'
import { pairedChange } from '../../src/compare/paired-change.ts'
import { compareWithRef } from '../../src/compare/ref-comparison.ts'
import { savedChange } from '../../src/compare/saved-change.ts'
import { untilVerdict } from '../../src/compare/stopping.ts'
import { rulesFor } from '../../src/compare/take-pairs.ts'
import { rankAlternatives } from '../../src/results/rank.ts'
import { summarise } from '../../src/results/summarise.ts'
import { exitCodeOf } from '../../src/results/tally.ts'
import { costsInTurns } from '../../src/scoring/rounds/samples.ts'
import { normal, rate, times, uniform } from '../random.ts'
import { completed, ENVIRONMENT, failed, resultsWith } from '../results.ts'

/** The verdicts of `count` comparisons. `factors` gives what the base's and the head's process cost in one pair. */
async function simulate(count, factors, rules, pairMs = 500) {
  const [noise, chance] = [normal(count), uniform(count)]
  const changes = []
  while (changes.length < count) {
    let ms = 0
    const costs = []
    const take = async (count) => {
      for (; costs.length < count; ms += pairMs) {
        const [base, head] = factors(noise, chance)
        costs.push({ base: 1000 * base, head: 1000 * head })
      }
      return { costs }
    }
    changes.push(pairedChange((await untilVerdict(take, rules, () => ms)).costs, rules))
  }
  return Object.assign((verdict) => rate(count, (index) => changes[index].verdict === verdict), { changes })
}

const scattered = (ratio, share) => (noise) => [1, ratio * Math.exp(share * noise())]
const costsOf = (...ratios) => ratios.map((ratio) => ({ base: 100, head: 100 * ratio }))

/** Whether a comparison goes on after these pairs, which have taken `ms`. */
async function wantsMorePairs(costs, ms, rules) {
  let looks = 0
  await untilVerdict(
    async () => ({ costs: looks++ === 0 ? costs : costsOf(...times(64, () => 1)) }),
    rules,
    () => looks * ms,
  )
  return looks > 1
}

describe('pairs of processes', () => {
  test('a slowdown that one slow process of the base hides from the means earns more pairs', async () => {
    const costs = [...times(8, () => ({ base: 100, head: 200 })), { base: 1000, head: 200 }]
    expect(pairedChange(costs, { threshold: 5, compared: 1 })).toMatchObject({ verdict: 'unsure', ratio: 1 })
    expect(await wantsMorePairs(costs, 60_000, { threshold: 5, compared: 1 })).toBe(true)
  })

  test('a slowdown that ended its pairs stays one in a run that has turned out larger', async () => {
    const costs = costsOf(1.27, 1.29, 1.31, 1.33)
    expect(await wantsMorePairs(costs, 25_000, { threshold: 5, compared: 4 })).toBe(false)
    const pairing = { costs, compared: 4, oldWarnings: [], caveats: [], sha: 'a' }
    const results = resultsWith(times(101, (index) => completed(`b${index}`, 300)))
    const { benchmarks } = compareWithRef(results, () => ({ pairing }), {
      base: { sha: 'a', gone: [] },
      notes: [],
      threshold: 5,
    })
    expect(benchmarks[0].change).toMatchObject({ verdict: 'slower', old: 100, new: 130 })
  })

  function comparedWith(fields, { threshold, precision } = {}) {
    const pairing = { compared: 1, oldWarnings: [], caveats: [], sha: 'a', ...fields }
    const settings = { base: { sha: 'a', gone: [] }, notes: [], threshold: 5 }
    return compareWithRef(resultsWith([completed('b', 300)]), () => ({ pairing, threshold }), {
      ...settings,
      precision,
    })
  }
  const notesOn = (fields) => comparedWith(fields).comparison.notes
  const changeWith = (...given) => comparedWith(...given).benchmarks[0].change

  test.each([true, false])('the times of disturbed pairs are called into doubt (%s)', (disturbed) => {
    expect(notesOn({ costs: costsOf(1), sameCode: true, disturbed })).toEqual(
      disturbed ? [expect.stringContaining('times may be far too high')] : [],
    )
  })

  test('an unsure verdict comes with its cause and what to do', () => {
    expect(notesOn({ costs: costsOf(0.8, 1, 1.2) })).toEqual([expect.stringMatching(/ran out of time.*--count/)])
  })

  test.each([1, 10])(
    'a run of %i unchanged benchmarks is wrong at most 1 time in 40, over all looks',
    async (compared) => {
      const share = await simulate(1500 * compared, (noise) => times(2, () => Math.exp(0.04 * noise())), {
        threshold: 0,
        compared,
      })
      expect((share('slower') + share('faster')) * compared).toBeLessThanOrEqual(1 / 40)
    },
  )

  test.each([0.005, 0.02, 0.05].flatMap((noise) => [1.05, 1 / 1.05].map((ratio) => [ratio, noise])))(
    'a ratio of %f, just the threshold, is called the same at most 1 time in 20 (noise %f)',
    async (ratio, noise) => {
      const share = await simulate(3000, scattered(ratio, noise), { threshold: 5, compared: 20 })
      expect(share('same')).toBeLessThanOrEqual(0.05)
    },
  )

  test('a cost in three processes of ten is not called the same, and is mostly caught', async () => {
    const factors = (noise, chance) => [1, (chance() < 0.3 ? 3 : 1) * Math.exp(0.01 * noise())]
    const share = await simulate(1000, factors, { threshold: 5, compared: 2 })
    expect(share('same')).toBeLessThanOrEqual(0.05)
    expect(share('slower')).toBeGreaterThan(0.9)
  })

  test('twice the cost is caught among 20, with slow pairs and a spell in a fifth of the processes', async () => {
    const factors = (noise, chance) =>
      [1, 2].map((cost) => cost * (chance() < 0.2 ? 1.8 : 1) * Math.exp(0.02 * noise()))
    expect((await simulate(500, factors, { threshold: 5, compared: 40 }, 3500))('slower')).toBeGreaterThan(0.99)
  })

  test.each([
    [1.1, 0.04, 'slower'],
    [1 / 1.15, 0.06, 'faster'],
    [1, 0.01, 'same'],
    [1.03, 0.003, 'same'],
    [1, 0.3, 'unsure'],
  ])('a ratio of %f under noise of %f is mostly called %s', async (ratio, noise, verdict) => {
    const share = await simulate(300, scattered(ratio, noise), { threshold: 5, compared: 40 })
    expect(share(verdict)).toBeGreaterThan(0.95)
  })

  test('the same code needs one pair to be called the same, and changed code nine, however large the run', async () => {
    const takePairsUntilVerdict = async (sameCode) =>
      (await simulate(1, scattered(1, 0.001), { threshold: 5, compared: 400, sameCode }, 60_000)).changes[0]
    expect([await takePairsUntilVerdict(true), await takePairsUntilVerdict(false)]).toMatchObject([
      { verdict: 'same', pairs: 1, sameCode: true },
      { verdict: 'same', pairs: 9 },
    ])
  })

  test('the same code is never unsure for noise, and takes few pairs', async () => {
    const { changes } = await simulate(2000, scattered(1, 0.1), { threshold: 5, compared: 160, sameCode: true })
    expect(new Set(changes.map(({ verdict }) => verdict))).toEqual(new Set(['same']))
    expect(changes.reduce((total, { pairs }) => total + pairs, 0) / 2000).toBeLessThan(2.5)
  })

  test('a slowdown of what seemed the same code is caught, and said to be unseen', async () => {
    const share = await simulate(300, scattered(1.3, 0.03), { threshold: 5, compared: 160, sameCode: true })
    expect(share('slower')).toBe(1)
    expect(changeWith({ costs: costsOf(1.3, 1.301, 1.302), sameCode: true })).toMatchObject({
      verdict: 'slower',
      sameCode: false,
      caveats: [expect.stringContaining('something unseen differs')],
    })
  })

  test.each([
    [undefined, 1.1],
    [3, 1.03],
  ])('with a precision of %s, a ratio is known to within a factor of %f', async (precision, factor) => {
    const { changes } = await simulate(100, scattered(3, 0.04), { threshold: 5, compared: 1, precision })
    expect(Math.max(...changes.map(({ ratio, high }) => high / ratio))).toBeLessThanOrEqual(factor + 1e-5)
  })

  test('a precision holds for the same code too, and one that is not reached is said', async () => {
    const rules = { threshold: 5, compared: 1, sameCode: true, precision: 2 }
    const [{ ratio, high }] = (await simulate(1, scattered(1, 0.03), rules)).changes
    expect(high / ratio).toBeLessThanOrEqual(1.02)
    expect(changeWith({ costs: costsOf(3, 3.1, 3.05) }, { precision: 2 }).caveats).toEqual([
      'its time ran out before the interval was within 2%',
    ])
  })

  test.each([
    ['whether there is a change', [0.8, 1, 1.2], 12_000],
    ['how much faster it is', [0.3, 0.4, 0.5], 25_000],
    ['whether it is slower', [0.9, 1.1, 1.3], 180_000],
  ])('the question %s gets its own time', async (_, ratios, ms) => {
    const costs = costsOf(...ratios, ...ratios, ...ratios)
    const rules = { threshold: 5, compared: 1 }
    expect([await wantsMorePairs(costs, ms - 1, rules), await wantsMorePairs(costs, ms, rules)]).toEqual([true, false])
  })

  test("a benchmark's own threshold overrules the run's", () => {
    const costs = costsOf(...times(9, (index) => 1.2 + index / 1000))
    expect([changeWith({ costs }), changeWith({ costs }, { threshold: 30 })]).toMatchObject([
      { verdict: 'slower' },
      { verdict: 'same', threshold: 30 },
    ])
  })

  test('the chance of a false alarm is split between the benchmarks that run changed code', () => {
    const comparedIn = (sameCode, fileCount) =>
      rulesFor({ differences: { sameCode } }, { fileCount, changedInFile: 8 }).compared
    registry.benchmarks = Array(40)
    expect([comparedIn(false, 1), comparedIn(false, 3), comparedIn(true, 1)]).toEqual([8, 48, 160])
    const verdictAmong = (count, sameCode) => {
      const pairing = { costs: costsOf(1.27, 1.29, 1.31, 1.33), compared: 1000, oldWarnings: [], caveats: [], sha: 'a' }
      const outcomeOf = ({ name }) => ({ pairing: { ...pairing, sameCode: sameCode && name !== 'b0' } })
      const results = resultsWith(times(count, (index) => completed(`b${index}`, 300)))
      return compareWithRef(results, outcomeOf, { base: { sha: 'a', gone: [] }, notes: [], threshold: 5 }).benchmarks[0]
        .change.verdict
    }
    expect([verdictAmong(100, true), verdictAmong(100, false)]).toEqual(['slower', 'unsure'])
  })

  test('a change of a fraction of a nanosecond is not a regression', () => {
    const verdictAt = (ns) =>
      pairedChange(
        [2, 2.01, 1.99, 2].map((ratio) => ({ base: ns, head: ns * ratio })),
        { threshold: 5, compared: 1 },
      ).verdict
    expect([0.3, 300].map(verdictAt)).toEqual(['unsure', 'slower'])
  })

  test('a rare slow call counts in full, and a batch that the machine made unfair does not', () => {
    const batch = (ns, ratio = 0.65) => ({
      ns: 1e4 * ns,
      ms: ns / 100,
      calls: 1e4,
      queued: 0,
      stolen: 0,
      asleep: 0,
      otherThreads: 0,
      probe: { ratio },
    })
    const undisturbed = times(8, () => batch(100))
    const forkIndex = [
      [...undisturbed, batch(170, 1.3), batch(100)],
      [...undisturbed, batch(100), batch(3100, 1.3)],
    ]
    expect(costsInTurns(forkIndex.map((batches) => [{ batches, planned: 10 }, 0.7]))).toEqual([100, 400])
  })
})

describe('a baseline', () => {
  test('is set against a score by one statistic, where only one of them has a rare cost', () => {
    const scoreWith = (mean, warnings) => {
      const score = completed('a', 100, { warnings, noise: 0 })
      return { ...score, stats: { ...score.stats, mean } }
    }
    const scores = [scoreWith(151, [{ code: 'rare-cost' }]), scoreWith(149, [])]
    expect(savedChange(...scores, true, { threshold: 5, compared: 1 })).toMatchObject({
      old: 149,
      new: 151,
      ratio: expect.closeTo(1.013),
    })
    expect(rankAlternatives(scores).get(scores[0])).toEqual({ time: 151, verdict: 'tie', ratio: expect.closeTo(1.013) })
  })

  const compare = (now, before) =>
    compareWithBaseline(resultsWith(now), { name: 'saved.json', results: resultsWith(before) }, 5, () => true)

  test('allows for the noise between runs, however tight the samples', () => {
    const verdicts = [100, 120, 200, 50].map(
      (median) => compare([completed('a', median)], [completed('a', 100)]).benchmarks[0].change.verdict,
    )
    expect(verdicts).toEqual(['unsure', 'unsure', 'slower', 'faster'])
  })

  const inCycles = (median, cycles, fields = {}) =>
    completed('a', median, { cycles, forks: [median, median], forkCycles: [0.99 * cycles, 1.01 * cycles], ...fields })

  test('goes by cycles on the same processor, and so tells 15%', () => {
    const changeOf = (now) => compare([now], [inCycles(100, 300)]).benchmarks[0].change
    expect(changeOf(inCycles(104, 345))).toMatchObject({ verdict: 'slower', ratio: 1.15, byCycles: true })
    expect(changeOf(inCycles(115, 300))).toMatchObject({ verdict: 'unsure', ratio: 1 })
    const doubts = [
      { environment: { ...ENVIRONMENT, cpu: 'Other CPU' } },
      { environment: { ...ENVIRONMENT, method: 3 } },
    ]
    expect(doubts.map((fields) => changeOf(inCycles(104, 345, fields)).ratio)).toEqual([1.04, 1.04])
  })

  test.each([
    [1.9, 'now', 'unsure'],
    [2.5, 'now', 'slower'],
    [0.7, 'now', 'faster'],
    [1 / 1.9, 'before', 'unsure'],
    [1.4, 'before', 'slower'],
  ])('%f times the score, where the one from %s is noisy and may be far too high, is %s', (ratio, side, verdict) => {
    const noisyIf = (one) => (one === side ? { warnings: [{ code: 'noisy' }] } : {})
    const { benchmarks } = compare(
      [inCycles(100 * ratio, 300 * ratio, noisyIf('now'))],
      [inCycles(100, 300, noisyIf('before'))],
    )
    expect(benchmarks[0].change.verdict).toBe(verdict)
  })

  test('catches 10 times the cost from two processes a side, among 20 benchmarks', () => {
    const next = normal(3)
    const run = (ns) =>
      times(20, (index) => {
        const forks = times(2, () => ns * Math.exp(0.2 * next()))
        return completed(`b${index}`, ns, {
          ...summarise(
            forks.map((median) => [median]),
            1,
          ),
          forks,
        })
      })
    const verdicts = times(20, () => compare(run(1000), run(100)).benchmarks).flat()
    expect(rate(400, (index) => verdicts[index].change.verdict === 'slower')).toBeGreaterThan(0.99)
  })

  test('matches repeated names in order, and lists what is new and missing', () => {
    const { benchmarks, comparison } = compare(
      [completed('a', 100), completed('a', 1000), completed('a', 5, { project: 'other' }), completed('mended', 5)],
      [completed('a', 100), completed('a', 100), completed('gone', 1), failed('mended', 'no')],
    )
    expect(benchmarks.map(({ change }) => change?.ratio)).toEqual([1, 10, undefined, undefined])
    expect(comparison).toMatchObject({
      added: [{ project: 'other' }, { name: 'mended', reason: 'failed in the baseline' }],
      missing: [{ name: 'gone' }],
    })
  })

  test('matches a name whether it was saved as NFC or NFD, and states other flags', () => {
    const under = (flags) => ({ environment: { ...ENVIRONMENT, flags } })
    const { benchmarks } = compare(
      [completed('caf\u00e9', 100, under([]))],
      [completed('cafe\u0301', 900, under(['--jitless']))],
    )
    expect(benchmarks[0].change).toMatchObject({
      unit: 'ns',
      caveats: ['another set of Node flags: was --jitless, now none'],
    })
  })

  test('states another CPU, runtime or method beside the verdict', () => {
    const now = completed('a', 100, { forks: [100], environment: { ...ENVIRONMENT, cpu: 'Other CPU', node: '22.0.0' } })
    expect(compare([now], [completed('a', 100)]).benchmarks[0].change.caveats).toEqual([
      'another CPU: was Example CPU, now Other CPU',
      'another measuring method: was version 1, now version 1 in fresh processes',
      'another runtime: was Node 24.0.0, now Node 22.0.0',
    ])
  })
})

test('a count that is lost is said beside the verdict, and losing all of them fails the run', () => {
  const counted = (name) => completed(name, 100, { instructions: 1000 })
  const lost = (name) => completed(name, 100, { warnings: [{ code: 'count-unreliable', message: '' }] })
  const baseline = { name: 'saved.json', results: resultsWith([counted('a'), counted('b')]) }
  const [some, all] = [counted, lost].map((first) =>
    compareWithBaseline(resultsWith([first('a'), lost('b')]), baseline, 0.5, () => true),
  )
  expect(some.benchmarks.map(({ change }) => change.caveats)).toEqual([undefined, [expect.stringContaining('by time')]])
  expect([some, all].map(exitCodeOf)).toEqual([0, 3])
})

test.each([
  [0.9, 'faster'],
  [0.97, 'unsure'],
  [1.03, 'unsure'],
  [1.1, 'slower'],
])('a sure change to %f times the cost, in three pairs at a threshold of 5, is %s', (ratio, verdict) => {
  expect(pairedChange(costsOf(ratio, ratio, ratio * 1.0001), { threshold: 5, compared: 1 }).verdict).toBe(verdict)
})

test.each([
  [0, 0, 'slower'],
  [0.02, 0, 'unsure'],
  [0, 0.02, 'unsure'],
])('1%% more instructions, where the counts spread by %f and %f, is %s', (base, head, verdict) => {
  expect(countedChange(1000, base, { instructions: 1010, instructionSpread: head }, 0.5).verdict).toBe(verdict)
})
