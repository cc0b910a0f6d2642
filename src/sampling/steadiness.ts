import { median } from '../stats/basics.ts'
import { trend, twoModes } from '../stats/shape.ts'

/** Entries in time order, and the machine's pace at each; see pace.ts. */
export interface Series {
  samples: readonly number[]
  paces: readonly number[]
}

/** Of nine steps between tenths of a sample. Noise moves a score in one or two jumps, a leak in nearly every step. */
const STEADY_STEPS = 7
const STEADY_DRIFT = 1.12
/** A change of this size is worth a warning however it came about. */
const LARGE_CHANGE = 1.6
/** A change of this size is worth sampling again. */
const DISTURBANCE = 1.2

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

/** The end of the sample over its start, where the score moved and the machine's pace does not explain it. */
export function drift(series: Series): number | null {
  const moved = steadyDrift(series.samples) ?? jump(series.samples, LARGE_CHANGE)
  const own = jump(atEvenPace(series), STEADY_DRIFT)
  return moved !== null && own !== null && moved > 1 === own > 1 ? moved : null
}

/** Whether the entries fall into two clusters that the machine's pace does not explain. */
export function hasTwoModes(series: Series): boolean {
  const modes = twoModes(series.samples)
  if (!modes || modes.high <= LARGE_CHANGE * modes.low) return false
  const even = atEvenPace(series)
  const middle = Math.sqrt(modes.low * modes.high)
  const cluster = (slow: boolean) =>
    median(even.filter((_, index) => (series.samples[index] as number) > middle === slow))
  return cluster(true) > LARGE_CHANGE * cluster(false)
}

/**
 * Whether something passing, such as another process or a late compilation, seems to have hit the sample.
 * `warmEstimate` is what the end of warm-up read. A steady rise is the body's own doing, and would only recur.
 */
export function looksDisturbed(series: Series, warmEstimate: number): boolean {
  const { samples, paces } = series
  if (jump(paces, DISTURBANCE) !== null || modesApart(paces, DISTURBANCE)) return true
  const steady = steadyDrift(samples)
  if (steady !== null) return steady < 1
  return (
    jump(samples, DISTURBANCE) !== null ||
    modesApart(samples, DISTURBANCE) ||
    median(samples) > DISTURBANCE * warmEstimate
  )
}
