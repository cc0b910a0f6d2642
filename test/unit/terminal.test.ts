import fc from 'fast-check'
import stringWidth from 'fast-string-width'
import { expect, test } from 'vitest'
import { MeanEmitter, toScore } from '../../src/reporters/terminal/emitters.ts'
import { comparisonLines } from '../../src/reporters/terminal/ending-lines.ts'
import { blockHistogram } from '../../src/reporters/terminal/histogram.ts'
import { LiveReport } from '../../src/reporters/terminal/live-report.ts'
import { Progress } from '../../src/reporters/terminal/progress.ts'
import { PLAIN } from '../../src/reporters/terminal/theme.ts'
import { Stats } from '../../src/stats/stats.ts'
import { formatTime } from '../../src/text/units.ts'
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
    const report = new LiveReport({ columns, write: (piece) => (text += piece) }, { ...PLAIN, width: columns }, layout)
    for (const result of results.benchmarks) report.benchmark(result, {})
    report.finish(results)
    expect(text.split('\n').filter((line) => stringWidth(line) > columns)).toEqual([])
    expect(text.replace(/\s/g, '')).toMatch(/Failed:.*broken.*Slower:.*x{130}END/)
  }
})

test('a comparison with nothing to add points to the table, if that has a verdict', () => {
  const comparison = { against: 'main', threshold: 5, added: [], missing: [], notes: [] }
  const titleFor = (fields) =>
    comparisonLines(resultsWith([completed('a', 100, fields)], { comparison }), PLAIN, true)[0]
  expect([titleFor({ change: { verdict: 'same', ratio: 1, low: 0.99, high: 1.01 } }), titleFor({})]).toEqual([
    'Compared with main, threshold 5%: the verdicts are in the table',
    'Compared with main, threshold 5%',
  ])
})
