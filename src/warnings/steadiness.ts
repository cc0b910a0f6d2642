import { blocks, median } from '../stats/basics.ts'
import { trend } from '../stats/shape.ts'

/** One process's samples in time order. */
export interface Timeline {
  samples: readonly number[]
  /** What a call took in each round of the warm-up before them. */
  warmUpLevels: readonly number[]
}

/** The samples are cut into ten parts. A drift is steady if this many of the nine steps go one way; noise jumps once or twice. */
const STEADY_STEPS = 7
const STEADY_DRIFT = 1.12
/** A change of this size is worth a warning however it came about. */
export const LARGE_CHANGE = 1.6
/** A climb takes this many rounds that are each this much slower than the one before. */
const MIN_RISES = 5
const LEAST_RISE = 1.02
/** The share of the rounds since the quickest that must rise. */
const RISING_SHARE = 0.65

const beyond = (ratio: number, limit: number) => ratio > limit || ratio < 1 / limit

/**
 * The sample over the quickest round of warm-up, where the body got slower round after round since. A cost that grows
 * with the calls made so far grows ever more slowly, and may hardly show within the sample.
 */
function climb({ samples, warmUpLevels }: Timeline): number | null {
  const quickest = Math.min(...warmUpLevels)
  const levels = [...warmUpLevels.slice(warmUpLevels.indexOf(quickest)), median(samples)]
  const rises = levels.slice(1).filter((level, index) => level > LEAST_RISE * (levels[index] as number)).length
  const ratio = median(samples) / quickest
  return rises >= Math.max(MIN_RISES, RISING_SHARE * (levels.length - 1)) && ratio > LARGE_CHANGE ? ratio : null
}

/** The last third over the first, where the speed has jumped. A tenth may be one stray sample, or one collection's aftermath. */
function jump(samples: readonly number[]): number | null {
  const [first, , last] = blocks(samples, 3).map(median) as [number, number, number]
  return beyond(last / first, LARGE_CHANGE) ? last / first : null
}

/** The last calls over the first, where the score moved. */
export function drift(series: Timeline): number | null {
  const course = trend(series.samples)
  const isSteady = course && course.steadySteps >= STEADY_STEPS && beyond(course.ratio, STEADY_DRIFT)
  return climb(series) ?? (isSteady ? course.ratio : course && jump(series.samples))
}
