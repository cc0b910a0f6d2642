import { isFrame, isOwnFrame, userPlace } from '../common/errors/error-info.ts'
import { TimeoutError } from '../timing/limits/time-limit.ts'
import { describeValue } from './options.ts'

const isError = (value: unknown): value is Error =>
  value instanceof Error || Object.prototype.toString.call(value) === '[object Error]'

const framesOf = (error: Error) => (error.stack ?? '').split('\n').filter((line) => isFrame(line) && !isOwnFrame(line))

/**
 * Makes an Error of any thrown value. Where its stack never passes through the user's code, the frames of `site`,
 * the declaration, are added, so that every failure has a place.
 */
export function toError(thrown: unknown, site: Error): Error {
  if (isError(thrown) && !(thrown instanceof TimeoutError) && userPlace(thrown.stack ?? '')) return thrown
  const text = typeof thrown === 'string' && thrown ? thrown : `${describeValue(thrown)} was thrown.`
  const error = new Error(isError(thrown) ? thrown.message : text)
  if (isError(thrown)) error.name = thrown.name
  if (isError(thrown) && 'actual' in thrown && 'expected' in thrown)
    Object.assign(error, { actual: thrown.actual, expected: thrown.expected })
  error.stack = [
    `${error.name}: ${error.message}`,
    ...(isError(thrown) ? framesOf(thrown) : []),
    ...framesOf(site),
  ].join('\n')
  return error
}

/** Makes `process.exit` throw, as Vitest does, so that a run cannot end unreported. Returns an undo function. */
export function forbidExit(): () => void {
  const { exit } = process
  process.exit = (code) => {
    throw new Error(`process.exit unexpectedly called with "${code ?? 0}"`)
  }
  return () => {
    process.exit = exit
  }
}
