import { median } from '../stats/basics.ts'
import { twoModes } from '../stats/shape.ts'
import { type Check, inMost, percent } from './check.ts'
import { BUSY_SHARE, drift, LARGE_CHANGE } from './steadiness.ts'

/** A process holds only part of a shared sample, so the clusters are found in the whole. */
const inTwoModes: Check = (processes) => {
  const modes = twoModes(processes.flatMap(({ samples }) => samples))
  if (!modes || modes.high <= LARGE_CHANGE * modes.low) return
  // On a shared core the slow cluster is the other program's turns, and `noisy` says so.
  if (median(processes.map(({ waitShare }) => waitShare)) > BUSY_SHARE) return
  const isSlow = (sample: number | undefined) => (sample as number) > Math.sqrt(modes.low * modes.high)
  return inMost(({ samples }) => {
    const switches = samples.slice(1).filter((sample, index) => isSlow(sample) !== isSlow(samples[index]))
    if (switches.length < 2) return
    return {
      code: 'two-modes',
      message:
        'The entries fall into a fast and a slow cluster, and the median tells of one at most. ' +
        'Benchmark each path on its own, or raise `sampleSize.inner` to average over both.',
    }
  })(processes)
}

const drifting = inMost((process) => {
  const ratio = drift(process)
  if (ratio === null) return
  const change = ratio > 1 ? `${percent(ratio - 1)} more` : `${percent(1 - ratio)} less`
  return {
    code: 'drift',
    message:
      `The last calls took ${change} time than the first, so no one figure describes them. ` +
      'Give each call fresh state with `input`, or raise `warmUpDuration` if it was still speeding up.',
  }
})

export const unsteady: Check = (processes) => inTwoModes(processes) ?? drifting(processes)
