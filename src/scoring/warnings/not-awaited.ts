import { type Check, remediesFor } from './check.ts'

export const notAwaited: Check = ([first]) => {
  // An unread stream also leaves work pending, but gets the `lazy-result` warning instead.
  if (first?.returned.lazy === 'stream') return
  if (!first?.unfinished && first?.returned.lazy !== 'promise') return
  return {
    code: 'not-awaited',
    message:
      'The body starts work that it neither returns nor awaits, so only the start is timed. ' +
      `${remediesFor(first).declareAsync}, and return or await every promise.`,
  }
}
