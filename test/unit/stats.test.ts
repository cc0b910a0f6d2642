import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { medianInterval, trimmedMeanInterval } from '../../src/stats/intervals.ts'
import { trend, twoModes } from '../../src/stats/shape.ts'
import { Stats } from '../../src/stats/stats.ts'
import { criticalT } from '../../src/stats/student-t.ts'
import { normal, rate, times } from '../random.ts'

describe('Stats', () => {
  test('gives the textbook figures', () => {
    expect(new Stats([9, 2, 4, 4, 5, 4, 5, 7])).toMatchObject({
      mean: 5,
      stdDev: expect.closeTo(Math.sqrt(32 / 7), 12),
      median: 4.5,
      quartile1: 4,
      quartile3: 6,
      iqr: 2,
      min: 2,
      max: 9,
    })
  })

  test("Tukey's hinges count the middle value in both halves", () => {
    expect(new Stats([1, 2, 3, 4, 5, 6, 7])).toMatchObject({ quartile1: 2.5, quartile3: 5.5 })
  })

  test('one value has no spread, and none is refused', () => {
    expect(new Stats([3])).toMatchObject({ stdDev: 0, iqr: 0 })
    expect(() => new Stats([])).toThrow('at least one')
    expect(() => new Stats([1, Number.NaN])).toThrow('finite')
  })

  test('bins have the Freedman–Diaconis width', () => {
    // The IQR is 500 and the cube root of the size is 10, so a bin is 100 wide.
    expect(new Stats(times(1000, (i) => i)).histogram().map(({ count }) => count)).toEqual(Array(10).fill(100))
  })

  test('figures are in order, and the histogram loses nothing', () => {
    const lists = fc.array(fc.double({ min: 0, max: 1e12, noNaN: true }), { minLength: 1 })
    const property = fc.property(lists, (list) => {
      const stats = new Stats(list)
      const order = [stats.min, stats.quartile1, stats.median, stats.quartile3, stats.max]
      expect(order).toEqual(order.toSorted((a, b) => a - b))
      expect(stats.histogram().reduce((total, { count }) => total + count, 0)).toBe(list.length)
    })
    fc.assert(property, { seed: 1 })
  })
})

test.each([
  [0.05, 1, 12.706],
  [0.05, 2, 4.303],
  [0.05, 5, 2.571],
  [0.01, 10, 3.169],
  [0.001, 30, 3.646],
])('t for alpha %f and %i degrees of freedom is %f', (alpha, degrees, expected) => {
  expect(criticalT(alpha, degrees)).toBeCloseTo(expected, 3)
})

describe('the 95% interval of the median', () => {
  test.each([
    [10, 0],
    [70, 0],
    [300, 0],
    [70, 0.5],
    [300, 0.5],
    [70, 0.8],
    [300, 0.9],
  ])('covers the truth for %i skewed values with correlation %f', (size, correlation) => {
    const next = normal(size)
    const coverage = rate(1500, () => {
      let level = next()
      const series = times(size, () => {
        level = correlation * level + Math.sqrt(1 - correlation ** 2) * next()
        return Math.exp(level)
      })
      const { low, high } = medianInterval(series)
      return low <= 1 && high >= 1
    })
    expect(coverage).toBeGreaterThan(0.935)
    expect(coverage).toBeLessThan(0.999)
  })

  test('is not given for five values', () => {
    expect(medianInterval([1, 2, 3, 4, 5])).toBeNull()
  })
})

test.each([4, 5, 8, 12])("the trimmed mean's interval of %i values covers the truth", (size) => {
  const next = normal(size)
  const coverage = rate(2000, () => {
    const { low, high } = trimmedMeanInterval(times(size, next), 0.05)
    return low <= 0 && high >= 0
  })
  expect(Math.abs(coverage - 0.95)).toBeLessThan(0.02)
})

test('a trend tells a steady rise from a jump', () => {
  expect(trend(times(100, (i) => 100 + i))).toEqual({ ratio: 194.5 / 104.5, steadySteps: 9 })
  expect(trend(times(100, (i) => (i < 50 ? 1 : 2)))).toEqual({ ratio: 2, steadySteps: 1 })
})

test('two modes are two large clusters, not a tail', () => {
  expect(twoModes(times(100, (i) => (i % 2 ? 10 : 30)))).toEqual({ low: 10, high: 30 })
  expect(twoModes(times(100, (i) => (i % 10 ? 10 + i / 100 : 30)))).toBeNull()
})
