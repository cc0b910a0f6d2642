import { expect, test } from 'vitest'
import { warningsOf } from '../../src/scoring/warnings/index.ts'
import { normal, rate, times } from '../random.ts'

const jitter = normal(1)

function measured(level, { size = 100, isDisturbed = (_) => false, ...fields } = {}) {
  const samples = times(size, (i) => level(i) * Math.exp(0.02 * jitter()))
  const undisturbedSamples = samples.filter((_, i) => !isDisturbed(i))
  return {
    samples,
    undisturbedSamples,
    cycles: samples,
    planned: size,
    discarded: 0,
    disturbedShare: 1 - undisturbedSamples.length / size,
    sampleSize: { outer: size, inner: 1 },
    returned: {},
    calls: 1000,
    writes: 0,
    warmUpTimes: [],
    clockShare: 0,
    deoptimisations: 0,
    ...fields,
  }
}

const codes = (...processes) => warningsOf(processes).map(({ code }) => code)
const twice = (i) => (i < 50 ? 1000 : 2000)

test.each([
  ['a body as cheap as the empty loop', measured(() => 0.5, { floor: 0.3 }), ['optimized-away']],
  ['a body of a few cycles', measured(() => 1.5, { floor: 0.3 }), []],
  ['a steady rise', measured((i) => 100 + i / 2), ['drift']],
  [
    'a rise that only warm-up shows',
    measured(() => 100, { warmUpTimes: times(8, (i) => 33 * Math.sqrt(i + 0.5)) }),
    ['drift'],
  ],
  [
    'a machine that slowed down during warm-up',
    measured(() => 100, { warmUpTimes: times(8, (i) => (i < 4 ? 50 : 100)) }),
    [],
  ],
  ['a jump', measured(twice), ['drift']],
  ['one slow sample at the start of a short run', measured((i) => (i === 0 ? 300 : 100), { size: 20 }), []],
  ['a short burst at the end', measured((i) => (i < 92 ? 100 : 200)), []],
  ['two speeds in turn', measured((i) => (i % 2 ? 100 : 300)), ['two-modes']],
  ['two speeds in turn, in a short sample', measured((i) => (i % 2 ? 100 : 300), { size: 30 }), ['two-modes']],
  ['a few slow samples', measured((i) => (i % 10 ? 100 : 300)), []],
  ['a few samples that carry much of the cost', measured((i) => (i % 10 ? 100 : 900)), ['rare-cost']],
  ['one stray sample', measured((i) => (i === 50 ? 1e5 : 100)), []],
  ['a returned function', measured(() => 5, { returned: { lazy: 'function' } }), ['lazy-result']],
  ['a function that took work to make', measured(() => 5e4, { returned: { lazy: 'function' } }), []],
  ['a string that is cheap to flatten', measured(() => 5e4, { returned: { flattening: 1000 } }), []],
  ['shared inputs of a short body', measured(() => 100, { sharesInputs: true, clockShare: 50 }), ['shared-input']],
  ['a notice printed once', measured(() => 100, { writes: 1 }), []],
  ['repeated deoptimisation', measured(() => 100, { deoptimisations: 4 }), ['deoptimized']],
  ['one deoptimisation', measured(() => 100, { deoptimisations: 1 }), []],
  ['a steady score on a shared core', measured(() => 100, { isDisturbed: () => true }), ['noisy']],
  [
    'two speeds, of which the machine made one',
    measured((i) => (i % 3 ? 100 : 300), { isDisturbed: (i) => i % 3 === 0 }),
    [],
  ],
  ['a spell that ends', measured((i) => (i < 40 ? 500 : 100), { isDisturbed: (i) => i < 40 }), []],
  [
    'slow samples that the machine made',
    measured((i) => (i % 10 ? 100 : 900), { isDisturbed: (i) => i % 10 === 0 }),
    [],
  ],
  ['a small sample', measured(() => 100, { size: 9 }), ['few-samples']],
  ['samples near the clock step', measured(() => 100, { clockShare: 10 }), ['coarse-clock']],
])('%s', (_, measurement, expected) => {
  expect(codes(measurement)).toEqual(expected)
})

test('scatter of 10% raises a warning less than once in 200 samples', () => {
  expect(rate(3000, () => codes(measured(() => 100 * Math.exp(0.1 * jitter()))).length > 0)).toBeLessThan(0.005)
})

test('processes must mostly agree on a warning, and their disagreement is one', () => {
  const [steady, rising] = [measured(() => 125), measured((i) => 100 + i / 2)]
  expect([
    codes(steady, steady, rising),
    codes(steady, rising, rising),
    codes(
      steady,
      measured(() => 400),
    ),
  ]).toEqual([[], ['drift'], ['two-modes']])
})

test('processes that disagree are put down to the machine only where it cannot be seen', () => {
  const messageOf = (fields) => warningsOf([100, 900].map((ns) => measured(() => ns, fields)))[0].message
  expect(messageOf({})).toMatch(/^On an undisturbed machine, one process took (99.\d|10\d) ns and another (89|90)\d ns/)
  expect(messageOf({ cycles: [] })).toContain('cannot tell whether the machine is the cause')
  expect(messageOf({ disturbedShare: 0.8 })).toMatch(
    /^One process.* 80% of the samples, so the machine may be the cause/,
  )
})

test.each(['tag', 'vitest', 'fixture'])('a remedy for a %s benchmark names nothing that its file lacks', (origin) => {
  const messages = [{ unfinished: true }, { size: 3, clockShare: 50 }, {}]
    .flatMap((fields) => warningsOf([measured((i) => 100 + i, { origin, ...fields })]))
    .map(({ message }) => message)
  expect(messages).toHaveLength(5)
  expect(messages.join()).not.toMatch(/asyncBenchmark|`input`|`timeout`|(?<!plugin's )`(?:sampleSize|warmUp)/)
})

test('the noisy warning says how much was disturbed', () => {
  expect(warningsOf([measured(() => 100, { isDisturbed: (i) => i < 70 })])[0].message).toContain('disturbed 70% of')
})
