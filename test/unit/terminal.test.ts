import fc from 'fast-check'
import stringWidth from 'fast-string-width'
import { expect, test } from 'vitest'
import { formatTime } from '../../src/common/text/units.ts'
import { formatReport } from '../../src/reporters/formats/text.ts'
import { MeanEmitter, toScore } from '../../src/reporters/terminal/emitters.ts'
import { blockHistogram } from '../../src/reporters/terminal/histogram.ts'
import { LiveReport } from '../../src/reporters/terminal/live-report.ts'
import { Progress } from '../../src/reporters/terminal/progress.ts'
import { PLAIN } from '../../src/reporters/terminal/theme.ts'
import { Stats } from '../../src/stats/stats.ts'
import { times } from '../random.ts'
import { completed, everything, resultsWith } from '../results.ts'

test.each([
  [0.25, '250 ps'],
  [0.9996, '1.00 ns'],
  [12.34, '12.3 ns'],
  [999.6, '1.00 µs'],
  [5e6, '5.00 ms'],
  [1.2e11, '120 s'],
])('%f ns reads %s', (ns, text) => {
  expect(formatTime(ns)).toBe(text)
})

test('a long tail is folded, with the count of the bins left out', () => {
  const stats = new Stats([...times(999, (i) => i), 100_000])
  const [line] = blockHistogram(stats, PLAIN)
  const [, before, skipped] = /^0 ns (.+)…(\d+)…▁ 100 µs$/.exec(line)
  expect(before.length + Number(skipped) + 1).toBe(stats.histogram().length)
})

test('mean and median are green and blue, cyan together, and marked without colour', () => {
  const [apart, together] = [
    [1, 1, 1, 1, 2, 2, 12],
    [1, 2, 3],
  ].map((list) => new Stats(list))
  expect(blockHistogram(apart, { ...PLAIN, color: true })[0]).toMatch(/\u001b\[34m█.*\u001b\[32m▄/)
  expect(blockHistogram(together, { ...PLAIN, color: true })[0]).toContain('\u001b[36m█')
  expect(blockHistogram(apart, PLAIN)).toEqual(['1.00 ns █▄________▂ 12.0 ns', '        ^*  (^ median, * mean)'])
})

test('a dozen samples have enough bins to show a gap', () => {
  const stats = new Stats([10, 10, 10, 11, 11, 11, 20, 20, 20, 21, 21, 21])
  expect([stats.histogram().length, blockHistogram(stats, PLAIN)[0]]).toEqual([2, '10.0 ns ▄▄________█ 21.0 ns'])
})

test('a histogram fits the terminal', () => {
  const entries = fc.array(
    fc.double({ min: -3, max: 3, noNaN: true }).map((x) => 100 * Math.exp(x ** 3 / 3)),
    { minLength: 1, size: 'medium' },
  )
  const property = fc.property(entries, fc.integer({ min: 45, max: 200 }), (list, width) => {
    for (const line of blockHistogram(new Stats(list), { ...PLAIN, width }))
      expect(line.length).toBeLessThanOrEqual(width)
  })
  fc.assert(property, { seed: 1, numRuns: 300 })
})

test('MeanEmitter prints one line', () => {
  expect(new MeanEmitter().emit({ description: 'name', score: toScore({ samples: [5000, 5400] }) })).toBe(
    'name(RunTime): 5.2 us',
  )
})

test.each([true, false])('progress shows only on a terminal (%s), and is erased', (isTTY) => {
  let text = ''
  const report = new LiveReport({ isTTY, write: (piece) => (text += piece) }, PLAIN)
  report.status('[1/2] measuring first')
  report.benchmark(completed('first', 1), {})
  report.finish(resultsWith([]))
  expect(text.includes('[1/2] measuring first')).toBe(isTTY)
  expect(text.replace(/[^\n]*\r\u001b\[K/g, '')).not.toMatch(/measuring|\r|\u001b/)
})

test('progress tells the time left from the pace so far, and guesses at files that have not loaded', () => {
  let ms = 0
  const progress = new Progress(4, () => ms)
  progress.fileLoaded(10)
  progress.doing('measuring a')
  const lines = [progress.line]
  ms = 6000
  progress.benchmarkEnded()
  progress.doing('measuring b')
  lines.push(progress.line)
  ms += 200_000
  expect([...lines, progress.line]).toEqual([
    '[1/~40] measuring a',
    '[2/~40] about 4 min left, measuring b',
    '[2/~40] about 35 s left, measuring b',
  ])
})

test.each(['histogram', 'table'])('the %s report fits any terminal, and loses nothing of a long name', (layout) => {
  for (const columns of [50, 60, 80, 120]) {
    let text = ''
    const results = everything(`${'long '.repeat(20)}速度${'x'.repeat(130)}END`)
    const report = new LiveReport(
      { columns, write: (piece) => (text += piece) },
      { ...PLAIN, width: columns, verbose: true },
      layout,
      true,
    )
    for (const result of results.benchmarks) report.benchmark(result, {})
    report.finish(results)
    expect(text.split('\n').filter((line) => stringWidth(line) > columns)).toEqual([])
    expect(text.replace(/\s/g, '')).toMatch(/x{130}END1.15×asslow.*broken/)
  }
})

test.each([true, false])(
  'a score takes four lines at 80 columns (colour %s), and the machine is blamed once',
  (color) => {
    const warnings = [{ code: 'noisy', message: 'Other work.' }]
    const linesFor = (count) => {
      const all = times(count, (index) =>
        completed(`b${index}`, 1234.5, { noise: 0.3 * index, cycles: 3e3, discarded: 9, warnings }),
      )
      return formatReport(resultsWith(all), () => ({}), { color, width: 80, verbose: false }).split('\n')
    }
    expect(linesFor(12).length - linesFor(2).length).toBe(40)
    expect(linesFor(12).filter((line) => stringWidth(line) > 80)).toEqual([])
    expect(
      linesFor(12)
        .join()
        .match(/⚠ noisy|Other work|cycles|left out/g),
    ).toEqual([...Array(13).fill('⚠ noisy'), 'Other work'])
  },
)

test('--verbose adds the processes, the outliers, what was left out and the percentiles', () => {
  const results = resultsWith([
    completed('a', 100, { forks: [99, 100, 101], discarded: 9, outliers: { low: 0, high: 2 } }),
  ])
  expect(formatReport(results, () => ({}), { ...PLAIN, width: 200, verbose: true })).toMatch(
    /from 3 fresh processes, 2 outliers kept, 9 left out as disturbed\n +95% interval of the median 99.\d–100.\d ns, p99 of/,
  )
})
