import { CODE_PLACEMENT_NS } from '../../results/noise.ts'
import { ascending, quantile } from '../../stats/basics.ts'
import type { Check } from './check.ts'

/** The empty loop of an async benchmark allocates, and varies as allocation does. */
const FLOOR_TOLERANCE = 1.1

export const optimizedAway: Check = ([first]) => {
  // The first process timed the empty loop right after its samples, so the machine was in the same state.
  const { floor, samples = [] } = first ?? {}
  const lowerQuartile = quantile(ascending(samples), 0.25)
  if (floor === undefined || lowerQuartile > floor * FLOOR_TOLERANCE + CODE_PLACEMENT_NS) return
  return {
    code: 'optimized-away',
    message:
      'The body costs no more than an empty loop, so the compiler has probably removed the work. ' +
      `Return the result, and pass constant inputs through blackBox()${first?.origin === 'api' ? '' : ' from vitest-benchmark-runner'}.`,
  }
}
