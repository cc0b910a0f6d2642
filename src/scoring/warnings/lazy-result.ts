import { median } from '../../stats/basics.ts'
import { type Check, inMostForks } from './check.ts'

/** A slower body has done real work to make the function, such as compiling a template. */
const MAKING_A_FUNCTION_NS = 1000
/** Quicker flattening gets no warning: a single timing cannot resolve it. */
const MIN_FLATTENING_NS = 200
const FLATTENING_SHARE = 0.5

const unfinishedResult = inMostForks(({ returned: { lazy, flattening = 0 }, samples }) => {
  const warn = (message: string) => ({ code: 'lazy-result', message })
  const score = median(samples)
  if (lazy === 'iterator')
    return warn('The body returns an iterator, whose work is done only as it is read. Consume it, as in [...result].')
  if (lazy === 'function' && score < MAKING_A_FUNCTION_NS)
    return warn('The body returns a function, and nothing calls it. Call it in the body, unless making it is the work.')
  if (flattening < Math.max(MIN_FLATTENING_NS, FLATTENING_SHARE * score)) return
  return warn(
    'The body returns a string whose parts V8 has not joined yet, and joining them is a real part of the cost. ' +
      'Read from it, as in text.charCodeAt(text.length >> 1).',
  )
})

const UNREAD_STREAM = {
  code: 'lazy-result',
  message:
    'The result is a stream, or holds one, whose work is done only as it is read. Read it to its end, in an async body.',
}

/** Only the first process looks for streams. */
export const lazyResult: Check = (processes) =>
  processes[0]?.returned.lazy === 'stream' ? UNREAD_STREAM : unfinishedResult(processes)
