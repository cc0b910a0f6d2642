import { ascending, median, quantile } from '../stats/basics.ts'
import { medianInterval } from '../stats/intervals.ts'
import type { Observations } from './observe.ts'
import { MIN_SOUND_OUTER } from './sample-size.ts'
import { BUSY_SHARE, drift, hasTwoModes } from './steadiness.ts'

export type WarningCode =
  | 'optimized-away'
  | 'drift'
  | 'two-modes'
  | 'deoptimized'
  | 'few-samples'
  | 'noisy'
  | 'coarse-clock'
  | 'debugger'
  | 'coverage'
  | 'module-runner'
  | 'shared-hooks'
  | 'needs-node'

export interface Warning {
  code: WarningCode
  /** What happened, then what to do. */
  message: string
}

/** Equal empty loops differ by up to a cycle, in nanoseconds, with where they land in memory. */
const PLACEMENT_NS = 0.55
/** The empty loop of an async benchmark allocates, and varies as allocation does. */
const FLOOR_TOLERANCE = 1.1
/** Once or twice is ordinary: a counter outgrows small integers, a rare branch is first taken. */
const MANY_DEOPTIMISATIONS = 4
/** Half the median's interval, as a share of the median. */
const NOISY_REACH = 0.35
/** The slowest process's median over the fastest one's: the same reach, from end to end. */
const NOISY_PROCESSES = 1 + 2 * NOISY_REACH
/** The clock's cost and step as a share of an entry. */
const COARSE_SHARE = 0.05

const percent = (share: number) => `${Math.round(share * 100)}%`

type Check = (measurement: Observations) => Warning | false

const optimizedAway: Check = ({ samples, floor }) =>
  floor !== undefined &&
  quantile(ascending(samples), 0.25) <= floor * FLOOR_TOLERANCE + PLACEMENT_NS && {
    code: 'optimized-away',
    message:
      'The body costs no more than an empty loop, so the compiler has probably removed the work. ' +
      'Return the result, and pass constant inputs through blackBox().',
  }

const unsteady: Check = (measurement) => {
  if (hasTwoModes(measurement)) {
    // On a shared core the slow cluster is the other program's turns, and `noisy` says so.
    if (measurement.waitShare > BUSY_SHARE) return false
    return {
      code: 'two-modes',
      message:
        'The entries fall into a fast and a slow cluster, and the median tells of one at most. ' +
        'Benchmark each path on its own, or raise `sampleSize.inner` to average over both.',
    }
  }
  const ratio = drift(measurement)
  if (ratio === null) return false
  const change = ratio > 1 ? `${percent(ratio - 1)} more` : `${percent(1 - ratio)} less`
  return {
    code: 'drift',
    message:
      `The last calls took ${change} time than the first, so no one figure describes them. ` +
      'Give each call fresh state with `input`, or raise `warmUpDuration` if it was still speeding up.',
  }
}

const deoptimized: Check = ({ deoptimisations }) =>
  deoptimisations >= MANY_DEOPTIMISATIONS && {
    code: 'deoptimized',
    message:
      `V8 threw the optimised code away ${deoptimisations} times, so the score mixes JIT tiers. ` +
      'Keep types and object shapes stable; `benchmark-runner profile` gives each reason and line.',
  }

const fewSamples: Check = ({ samples }) =>
  samples.length < MIN_SOUND_OUTER && {
    code: 'few-samples',
    message: `A sample of ${samples.length} says little about the spread. Raise \`sampleSize.outer\` to ${MIN_SOUND_OUTER} or more.`,
  }

const NOISE_REMEDY = 'Close other programs, keep `workers` at 1, or take a larger sample.'

const noisy: Check = (measurement) => {
  if (measurement.waitShare > BUSY_SHARE) {
    return {
      code: 'noisy',
      message: `Other work held the core for ${percent(measurement.waitShare)} of the time, and the entries include that. ${NOISE_REMEDY}`,
    }
  }
  const interval = medianInterval(measurement.samples)
  const reach = interval ? (interval.high - interval.low) / 2 / median(measurement.samples) : 0
  return (
    Number.isFinite(reach) &&
    reach > NOISY_REACH &&
    !unsteady(measurement) && {
      code: 'noisy',
      message: `The median is only known to within ${percent(reach)}; the machine may be busy. ${NOISE_REMEDY}`,
    }
  )
}

const coarseClock: Check = ({ samples, clockShare }) =>
  clockShare > COARSE_SHARE * median(samples) && {
    code: 'coarse-clock',
    message:
      `Too little is timed at once for this clock, whose cost and step are over ${percent(COARSE_SHARE)} of the score. ` +
      'Raise `sampleSize.inner`, or give each call more work.',
  }

const CHECKS = [optimizedAway, unsteady, deoptimized, fewSamples, noisy, coarseClock]

/** The warnings that more than half of the processes agree on; one process is the ordinary case. */
export function warningsOf(processes: readonly Observations[]): Warning[] {
  const warnings = CHECKS.flatMap((check) => {
    const found = processes.map(check).filter((warning) => warning !== false)
    return found.length > processes.length / 2 ? found.slice(0, 1) : []
  })
  const medians = processes.map(({ samples }) => median(samples))
  const [fastest, slowest] = [Math.min(...medians), Math.max(...medians)]
  if (
    fastest > 0 &&
    slowest > NOISY_PROCESSES * fastest + PLACEMENT_NS &&
    !warnings.some(({ code }) => code === 'noisy')
  ) {
    warnings.push({
      code: 'noisy',
      message: `The slowest process took ${percent(slowest / fastest - 1)} longer than the fastest. ${NOISE_REMEDY}`,
    })
  }
  return warnings
}
