import { mean, sum } from './basics.ts'

export interface Point {
  size: number
  time: number
  /** The relative margin of error of `time`. */
  margin: number
}

const log = (size: number) => Math.max(1, Math.log2(size))

const ORDERS: Record<string, (size: number) => number> = {
  '1': () => 1,
  'log n': log,
  n: (size) => size,
  'n log n': (size) => size * log(size),
  'n²': (size) => size ** 2,
  'n³': (size) => size ** 3,
}

export const MIN_SIZES = 3
/** The least ratio of the largest size to the smallest. Less cannot tell one exponent from the next. */
const MIN_SPAN = 4
/** Caches and a call's fixed cost shift the log-log slope of a true order by up to this much. */
const SLOPE_TOLERANCE = 0.2
/** The slopes between neighbouring sizes may differ by this much from that of the whole. */
const BEND_TOLERANCE = 0.45

/** The least-squares slope of log `value` against log size, which is the exponent of its growth. */
function slopeOf(points: readonly Point[], value: (point: Point) => number): number {
  const xs = points.map(({ size }) => Math.log(size))
  const centre = mean(xs)
  return (
    sum(points.map((point, index) => ((xs[index] as number) - centre) * Math.log(value(point)))) /
    sum(xs.map((x) => (x - centre) ** 2))
  )
}

function orderOf(points: readonly Point[]): string | undefined {
  const [first, last] = [points[0], points.at(-1)] as [Point, Point]
  const span = last.size / first.size
  if (span < MIN_SPAN || Math.hypot(first.margin, last.margin) / Math.log(span) > SLOPE_TOLERANCE) return undefined
  const slope = slopeOf(points, ({ time }) => time)
  const steps = points.slice(1).map((point, index) => slopeOf([points[index] as Point, point], ({ time }) => time))
  if (steps.some((step) => Math.abs(step - slope) > BEND_TOLERANCE)) return undefined
  const [name, distance] = Object.entries(ORDERS)
    .map(([name, order]) => [name, Math.abs(slope - slopeOf(points, ({ size }) => order(size)))] as const)
    .reduce((a, b) => (b[1] < a[1] ? b : a))
  if (distance <= SLOPE_TOLERANCE) return name
  return slope > 0 ? `n^${slope.toFixed(1)}` : undefined
}

/**
 * Names how time grows with size. The sizes are distinct and ascending, and the times above 0. A fixed cost hides the
 * growth at the small end, so where the whole fits no order, the smallest sizes are left out, one by one.
 */
export function growthOrder(points: readonly Point[]): string {
  const tails = points.slice(0, 1 - MIN_SIZES).map((_, from) => orderOf(points.slice(from)))
  return tails.find((order) => order && order in ORDERS) ?? tails.findLast(Boolean) ?? 'unclear'
}
