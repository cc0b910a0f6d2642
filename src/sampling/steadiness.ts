import { median } from '../stats/basics.ts'
import { type Modes, trend, twoModes } from '../stats/shape.ts'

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

/** The end of the sample over its start, where the score did not hold still. */
export const drift = (samples: readonly number[]): number | null => steadyDrift(samples) ?? jump(samples, LARGE_CHANGE)

export function distinctModes(samples: readonly number[], limit = LARGE_CHANGE): Modes | null {
  const modes = twoModes(samples)
  return modes && modes.high > limit * modes.low ? modes : null
}

/**
 * Whether something passing, such as another process or a late compilation, seems to have hit the sample.
 * `warmEstimate` is what the end of warm-up read. A steady rise is the body's own doing, and would only recur.
 */
export function looksDisturbed(samples: readonly number[], warmEstimate: number): boolean {
  const steady = steadyDrift(samples)
  if (steady !== null) return steady < 1
  return (
    jump(samples, DISTURBANCE) !== null ||
    distinctModes(samples, DISTURBANCE) !== null ||
    median(samples) > DISTURBANCE * warmEstimate
  )
}
