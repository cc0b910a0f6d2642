export interface ErrorInfo {
  message: string
  stack: string
  /** `file:line:column` of the nearest frame in the user's code. */
  place?: string
}

/** The folder that holds this package's code, without a file URL's scheme. */
export const OWN_CODE = decodeURI(
  import.meta.url
    .replace(/(?:common\/errors|bundle)\/[^/]*$/, '')
    // Vite and pathe use an upper-case drive letter, but editors start Node with a lower-case one.
    .replace(/^file:\/\/(?:\/(\w:))?/, (_, drive = '') => drive.toUpperCase()),
)

const FRAME = /^\s+at (?:async )?(?:[^(/]*? \()?(?:file:\/\/(?:\/(?=\w:))?)?(.+:\d+:\d+)\)?$/

export const isFrame = (line: string): boolean => /^\s+at /.test(line)

export function decoded(text: string): string {
  try {
    return decodeURI(text)
      .replaceAll('\\', '/')
      .replace(/\b[a-z]:\//, (drive) => drive.toUpperCase())
  } catch {
    return text
  }
}

export const isOwnFrame = (line: string): boolean => isFrame(line) && decoded(line).includes(OWN_CODE)

/** `file:line:column` of a stack frame. Empty for any other line. */
export const placeOfFrame = (line: string): string => decoded(FRAME.exec(line)?.[1] ?? '')

/** `file:line:column` of the innermost frame that is neither in this package, in another package nor in Node. */
export const userPlace = (stack: string): string | undefined =>
  stack
    .split('\n')
    .filter((line) => !isOwnFrame(line))
    .map(placeOfFrame)
    .find((place) => place && !/^node:|\/node_modules\/|<anonymous>/.test(place))

/** Frames of Vitest and of Node's task queues, which are the same under every failure. */
const RUNNER_FRAME = /^\s+at .*(?:\/node_modules\/(?:@vitest|vitest|vite|tinybench)\/|node:internal\/)/

/** An error as plain data, without the harness's frames, and with its place relative to `root`. */
export function errorInfo(error: { message?: unknown; stack?: string | undefined }, root: string): ErrorInfo {
  const lines = (error.stack ?? '').split('\n')
  const stack = lines.filter((line) => !isOwnFrame(line) && !RUNNER_FRAME.test(line)).join('\n')
  const place = userPlace(stack)?.replace(`${root}/`, '')
  return { message: String(error.message ?? ''), stack, ...(place && { place }) }
}

const MAX_MESSAGE_LENGTH = 200

/**
 * A one-line summary of an error: its first line, or the start of the whole message if that line has no word (as in
 * JSON). Never empty, since it is shown as the cause of a failure.
 */
export function oneLineMessage(thrown: unknown): string {
  const message = String((thrown as Error | undefined)?.message)
  const firstLine = /\S.*/.exec(message)?.[0]
  if (!firstLine) return 'An error with no message was thrown.'
  if (/[\p{L}\d]/u.test(firstLine)) return firstLine
  const characters = [...message.trim().replace(/\s+/g, ' ')]
  return characters.slice(0, MAX_MESSAGE_LENGTH).join('') + (characters.length > MAX_MESSAGE_LENGTH ? '…' : '')
}
