import { ascending, mean, median, quantile } from '../stats/basics.ts'
import { trend, twoModes } from '../stats/shape.ts'

/** Entries in time order, and the machine's pace at each; see pace.ts. */
export interface Series {
  samples: readonly number[]
  paces: readonly number[]
  /** What a call took in each round of the warm-up before them. */
  warmUpLevels: readonly number[]
}

/** Of nine steps between tenths of a sample. Noise moves a score in one or two jumps, a leak in nearly every step. */
const STEADY_STEPS = 7
const STEADY_DRIFT = 1.12
/** A change of this size is worth a warning however it came about. */
const LARGE_CHANGE = 1.6
/** A change of this size is worth sampling again. */
const DISTURBANCE = 1.2
/** A climb takes this many rounds that are each this much slower than the one before. */
const MIN_RISES = 5
const LEAST_RISE = 1.02
/** Slow entries up to this share are stray interruptions. More are a cost that recurs. */
const STRAY_SHARE = 0.1
/** Waiting for the core this much of the time means sharing it. V8's own helper threads take less. */
export const BUSY_SHARE = 0.2

const beyond = (ratio: number, limit: number) => ratio > limit || ratio < 1 / limit

function steadyDrift(samples: readonly number[]): number | null {
  const found = trend(samples)
  return found && found.steadySteps >= STEADY_STEPS && beyond(found.ratio, STEADY_DRIFT) ? found.ratio : null
}

function jump(samples: readonly number[], limit: number): number | null {
  const ratio = trend(samples)?.ratio ?? 1
  return beyond(ratio, limit) ? ratio : null
}

function modesApart(samples: readonly number[], limit: number): boolean {
  const modes = twoModes(samples)
  return modes !== null && modes.high > limit * modes.low
}

/** The entries as they would be for a body that slows down just as the machine does. */
const atEvenPace = ({ samples, paces }: Series) =>
  paces.every((pace) => pace > 0) ? samples.map((sample, index) => sample / (paces[index] ?? 1)) : samples

/**
 * The sample over the start of warm-up, where the body got slower round after round. A cost that grows with the calls
 * made so far grows ever more slowly, and may hardly show within the sample.
 */
function climb({ samples, warmUpLevels }: Series): number | null {
  // The first round is mostly compilation.
  const levels = [...warmUpLevels.slice(1), median(samples)]
  const rises = levels.slice(1).filter((level, index) => level > LEAST_RISE * (levels[index] as number)).length
  const ratio = median(samples) / (levels[0] as number)
  return rises >= Math.max(MIN_RISES, levels.length - 3) && ratio > LARGE_CHANGE ? ratio : null
}

/** The last calls over the first, where the score moved and the machine's pace does not explain it. */
export function drift(series: Series): number | null {
  const climbed = climb(series)
  if (climbed !== null) return climbed
  const moved = steadyDrift(series.samples) ?? jump(series.samples, LARGE_CHANGE)
  const own = jump(atEvenPace(series), STEADY_DRIFT)
  return moved !== null && own !== null && moved > 1 === own > 1 ? moved : null
}

/** Whether the entries go back and forth between two clusters that the machine's pace does not explain. */
export function hasTwoModes(series: Series): boolean {
  const modes = twoModes(series.samples)
  if (!modes || modes.high <= LARGE_CHANGE * modes.low) return false
  const even = atEvenPace(series)
  const middle = Math.sqrt(modes.low * modes.high)
  const isSlow = series.samples.map((sample) => sample > middle)
  const switches = isSlow.slice(1).filter((slow, index) => slow !== isSlow[index]).length
  const cluster = (slow: boolean) => median(even.filter((_, index) => isSlow[index] === slow))
  return switches > 1 && cluster(true) > LARGE_CHANGE * cluster(false)
}

/** The body's own doing, which another sample would only show again. */
export const keepsSlowing = (series: Series): boolean =>
  climb(series) !== null || (steadyDrift(series.samples) ?? 0) > 1

/**
 * Whether a cost that recurs, such as collecting garbage, falls into some entries and not into others. The median
 * then has all of that cost or none of it.
 */
export function isLumpy(series: Series): boolean {
  const lumpy = (samples: readonly number[]) => {
    const sorted = ascending(samples)
    const kept = sorted.slice(0, Math.ceil(samples.length * (1 - STRAY_SHARE)))
    return (
      quantile(sorted, 0.75) > LARGE_CHANGE * quantile(sorted, 0.25) ||
      beyond(mean(kept) / median(samples), DISTURBANCE) ||
      modesApart(samples, DISTURBANCE) ||
      jump(samples, LARGE_CHANGE) !== null
    )
  }
  return lumpy(series.samples) && lumpy(atEvenPace(series))
}

/** Whether something passing, such as another process or a late compilation, seems to have hit the sample. */
export function looksDisturbed({ samples, paces }: Series): boolean {
  return (
    [paces, samples].some((series) => jump(series, DISTURBANCE) !== null || modesApart(series, DISTURBANCE)) ||
    steadyDrift(samples) !== null
  )
}

/** Whether the machine seems to have slowed down since warm-up ended. */
export const slowerThanWarmUp = ({ samples, warmUpLevels }: Series): boolean =>
  median(samples) > DISTURBANCE * (warmUpLevels.at(-1) ?? 0)
