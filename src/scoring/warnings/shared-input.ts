import { inMostForks } from './check.ts'
import { isCoarse } from './coarse-clock.ts'

/** If inputs share state, each call is timed alone. That matters only if one call is too short for the timer. */
export const sharedInput = inMostForks((process) => {
  if (!process.sharesInputs || !isCoarse(process)) return
  return {
    code: 'shared-input',
    message:
      '`input` resets state that the calls share, so each was timed alone, which is too coarse for so short a body. ' +
      'Have `input` return new state for each call.',
  }
})
