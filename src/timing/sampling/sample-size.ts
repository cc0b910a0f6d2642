import { globalState } from '../../common/global-state.ts'
import { clamp } from '../../stats/basics.ts'

export interface SampleSize {
  /** How many samples are taken. */
  outer: number
  /** How many calls each sample is the mean of. */
  inner: number
}

export interface Estimate {
  /** Nanoseconds per call within the timed region. */
  timed: number
  /** Nanoseconds per call in all, building inputs included. */
  wall: number
  /** Nanoseconds between garbage collections, if they are a significant part of the cost. */
  collectionPeriod?: number | undefined
  /** The body has triggered a garbage collection. */
  allocates?: boolean
  /** The body's objects survive minor GCs, so its speed varies with the cycle of major GCs. */
  fillsOldSpace?: boolean
}

export type SampleSizeStrategy = (estimateNs: number) => SampleSize

/** One point per decade, from 100 ns to 100 ms. */
const FIRST_DECADE = 2
const OUTER = [300, 200, 100, 70, 120, 40, 10]
const INNER = [400, 250, 100, 30, 1, 1, 1]

function interpolate(points: readonly number[], estimateNs: number): number {
  const position = estimateNs > 0 ? clamp(Math.log10(estimateNs) - FIRST_DECADE, 0, points.length - 1) : 0
  const from = points[Math.floor(position)] as number
  const to = points[Math.ceil(position)] as number
  return Math.round(from * (to / from) ** (position % 1))
}

const sampleSizeDefault: SampleSizeStrategy = (estimateNs) => ({
  outer: interpolate(OUTER, estimateNs),
  inner: interpolate(INNER, estimateNs),
})

interface Helper {
  /** The strategy for benchmarks declared from now on. Its answer is obeyed exactly, unless it is the default. */
  sampleSize: SampleSizeStrategy
  readonly sampleSizeDefault: SampleSizeStrategy
}

/** Global, so that two copies of this package in one process agree on the strategy. */
export const BenchmarkHelper = globalState<Helper>('helper', { sampleSize: sampleSizeDefault, sampleSizeDefault })

/** The machine's state seldom changes within this time. Most shorter samples would miss the cost of interrupts. */
export const BATCH_NS = 1e6
/** A batch lasts this many times the timer's resolution, which keeps the timer's error under 0.1% of it. */
export const MIN_RESOLUTIONS = 1000
/** The time for all samples together. If each is long there are fewer, down to {@link MIN_SAMPLES}. */
export const SAMPLING_NS = 1e8
export const MIN_SAMPLES = 10
/** A longer call is not repeated for diagnostics, and the probe cannot tell whether it was disturbed. */
export const LONG_CALL_NS = 5e7
/** The longest sample. Minor GCs that matter recur within `young`; major ones are hundreds of milliseconds apart. */
const SPAN_NS = { young: 1.2e7, old: 7e7 }

/** The default sample size, adjusted to fewer and longer samples so that each includes its share of GC. */
export function fittedSampleSize(estimate: Estimate, resolution: number, minBatch = 1): SampleSize {
  const { timed, wall, collectionPeriod = 0, fillsOldSpace } = estimate
  const table = sampleSizeDefault(timed)
  const sampleNs = fillsOldSpace ? SPAN_NS.old : clamp(3 * collectionPeriod, BATCH_NS, SPAN_NS.young)
  // Slow calls are not averaged, so that the histogram can show a fast and a slow path.
  const spanning = table.inner > 1 ? Math.max(table.inner, Math.round(sampleNs / wall)) : 1
  const inner = Math.max(spanning, Math.ceil((MIN_RESOLUTIONS * resolution) / timed))
  const totalNs = Math.max(SAMPLING_NS, table.outer * table.inner * timed)
  // Up to half of the samples may be left out.
  const fewest = inner * wall > 2 * SPAN_NS.young ? MIN_SAMPLES : 2 * MIN_SAMPLES
  const outer = clamp(Math.round(totalNs / (inner * wall)), fewest, table.outer)
  // Only the cost of building inputs may shorten a sample below what the clock's resolution requires.
  const affordable = Math.floor(SPAN_NS.old / Math.max(wall - timed, Number.MIN_VALUE))
  return { outer, inner: Math.ceil(clamp(affordable, 1, inner) / minBatch) * minBatch }
}

/** A results file keeps every sample. */
const MAX_OUTER = 100_000

export function checkSampleSize(value: unknown, source: string): SampleSize {
  const { outer, inner, ...rest } = (value ?? {}) as Record<string, unknown>
  const isCount = (count: unknown): count is number => Number.isSafeInteger(count) && (count as number) >= 1
  if (!isCount(outer) || !isCount(inner) || Object.keys(rest).length > 0) {
    throw new RangeError(`${source} must be { outer, inner }, both whole numbers of 1 or more.`)
  }
  if (outer > MAX_OUTER) {
    throw new RangeError(`${source} has outer ${outer}, above the limit of 100,000. Raise inner to make more calls.`)
  }
  return { outer, inner }
}

export type CurvePoint = SampleSize & { estimate: number }

const CURVE = { firstDecade: 1, decades: 8, pointsPerDecade: 20 }

/** A strategy's sample sizes for estimates from 10 ns to 1 s. */
export const curveOf = (strategy: SampleSizeStrategy): CurvePoint[] =>
  Array.from({ length: CURVE.decades * CURVE.pointsPerDecade + 1 }, (_, index) => {
    const estimate = Number((10 ** (CURVE.firstDecade + index / CURVE.pointsPerDecade)).toPrecision(4))
    return { estimate, ...checkStrategyResult(strategy(estimate)) }
  })

export const checkStrategyResult = (size: SampleSize): SampleSize =>
  checkSampleSize(size, 'The answer of BenchmarkHelper.sampleSize')
