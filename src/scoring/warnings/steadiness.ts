import { blocks, median } from '../../stats/basics.ts'
import { trend } from '../../stats/shape.ts'

/** One process's samples in time order. */
export interface Timeline {
  samples: readonly number[]
  /** Nanoseconds per call in each stage of the warm-up. */
  warmUpTimes: readonly number[]
}

/** A drift is steady if this many of the nine steps between tenths of the samples agree. Noise jumps once or twice. */
const STEADY_STEPS = 7
const STEADY_DRIFT = 1.12
/** A change of this size is worth a warning however it came about. */
export const LARGE_CHANGE = 1.6
/** A climb needs `MIN_RISES` warm-up stages that are each `MIN_RISE` times as slow as the one before. */
const MIN_RISES = 5
const MIN_RISE = 1.02
/** The share of the stages after the quickest that must rise. */
const RISING_SHARE = 0.65

const beyond = (ratio: number, limit: number) => ratio > limit || ratio < 1 / limit

/**
 * The median sample over the quickest warm-up stage, if the body has slowed stage after stage since. A cost that grows
 * with the number of calls so far grows ever more slowly in relative terms, and may hardly show in the samples.
 */
function climb({ samples, warmUpTimes }: Timeline): number | null {
  const quickest = Math.min(...warmUpTimes)
  const levels = [...warmUpTimes.slice(warmUpTimes.indexOf(quickest)), median(samples)]
  const rises = levels.slice(1).filter((level, index) => level > MIN_RISE * (levels[index] as number)).length
  const ratio = median(samples) / quickest
  return rises >= Math.max(MIN_RISES, RISING_SHARE * (levels.length - 1)) && ratio > LARGE_CHANGE ? ratio : null
}

/** The last third over the first, if the speed jumped. Tenths could be skewed by one outlier or one GC. */
function jump(samples: readonly number[]): number | null {
  const [first, , last] = blocks(samples, 3).map(median) as [number, number, number]
  return beyond(last / first, LARGE_CHANGE) ? last / first : null
}

/** The time of the last calls over that of the first; null if there is no drift. */
export function drift(series: Timeline): number | null {
  const course = trend(series.samples)
  const isSteady = course && course.steadySteps >= STEADY_STEPS && beyond(course.ratio, STEADY_DRIFT)
  return climb(series) ?? (isSteady ? course.ratio : course && jump(series.samples))
}
