import { median } from '../../stats/basics.ts'
import type { Observations } from '../../timing/observations.ts'
import { inMostForks, percent, remediesFor } from './check.ts'

/** The clock's cost and step as a share of a sample. */
const COARSE_SHARE = 0.05

export const isCoarse = ({ samples, clockShare }: Observations): boolean => clockShare > COARSE_SHARE * median(samples)

export const coarseClock = inMostForks((process) => {
  if (!isCoarse(process) || process.sharesInputs) return
  return {
    code: 'coarse-clock',
    message:
      `The timer's resolution is over ${percent(COARSE_SHARE)} of what is timed at once. ` +
      (process.batchLimits?.max === 1
        ? 'Each call is timed alone, so give it more work.'
        : `Raise ${remediesFor(process).option('sampleSize.inner')}, or give each call more work.`),
  }
})
