import { inMostForks } from './check.ts'

/** Once or twice is ordinary: a counter outgrows small integers, a rare branch is first taken. */
const MANY = 4

export const deoptimized = inMostForks(({ deoptimisations }) => {
  if (deoptimisations < MANY) return
  return {
    code: 'deoptimized',
    message:
      `V8 threw the optimised code away ${deoptimisations} times, so the score mixes JIT tiers. ` +
      'Keep types and object shapes stable; `benchmark-runner profile` gives each reason and line.',
  }
})
