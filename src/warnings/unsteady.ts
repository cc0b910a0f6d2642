import { BUSY_SHARE, drift, hasTwoModes } from '../sampling/steadiness.ts'
import { inMost, percent } from './check.ts'

/** `two-modes` or `drift`. */
export const unsteady = inMost((process) => {
  if (hasTwoModes(process)) {
    // On a shared core the slow cluster is the other program's turns, and `noisy` says so.
    if (process.waitShare > BUSY_SHARE) return
    return {
      code: 'two-modes',
      message:
        'The entries fall into a fast and a slow cluster, and the median tells of one at most. ' +
        'Benchmark each path on its own, or raise `sampleSize.inner` to average over both.',
    }
  }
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
