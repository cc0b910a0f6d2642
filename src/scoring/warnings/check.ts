import type { Warning } from '../../results/model.ts'
import { type Observations, undisturbedForks } from '../../timing/observations.ts'
import { REMEDIES, type Remedies } from '../../timing/remedies.ts'

/**
 * Looks at what the processes of one benchmark observed. `counted` are those that its score comes from. A warning's
 * message says what happened, then what to do.
 */
export type Check = (processes: readonly Observations[], counted: readonly Observations[]) => Warning | undefined

/** Restricts a check to undisturbed samples, so that it cannot blame the body for the machine's noise. */
export const onUndisturbedSamples =
  (check: Check): Check =>
  (processes) => {
    const undisturbed = undisturbedForks(processes).map((process) => ({
      ...process,
      samples: process.undisturbedSamples,
    }))
    return undisturbed.length > 0 ? check(undisturbed, undisturbed) : undefined
  }

/** Makes a check from one that looks at a single process. More than half of the processes must agree. */
export const inMostForks =
  (check: (process: Observations) => Warning | undefined) =>
  (processes: readonly Observations[]): Warning | undefined => {
    const found = processes.map(check).filter((warning) => warning !== undefined)
    return found.length > processes.length / 2 ? found[0] : undefined
  }

export const remediesFor = (process: Observations | undefined): Remedies => REMEDIES[process?.origin ?? 'api']

export const percent = (share: number): string => `${Math.round(share * 100)}%`
