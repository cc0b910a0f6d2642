import { ascending, quantile } from '../stats/basics.ts'
import { inMost } from './check.ts'

/** Equal empty loops differ by up to a cycle, in nanoseconds, with where they land in memory. */
export const PLACEMENT_NS = 0.55
/** The empty loop of an async benchmark allocates, and varies as allocation does. */
const FLOOR_TOLERANCE = 1.1

export const optimizedAway = inMost(({ samples, floor }) => {
  if (floor === undefined || quantile(ascending(samples), 0.25) > floor * FLOOR_TOLERANCE + PLACEMENT_NS) return
  return {
    code: 'optimized-away',
    message:
      'The body costs no more than an empty loop, so the compiler has probably removed the work. ' +
      'Return the result, and pass constant inputs through blackBox().',
  }
})
