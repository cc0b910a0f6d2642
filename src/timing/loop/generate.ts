export type Body = (input?: unknown) => unknown

/** Calls the body `count` times and gives the last result, or a promise of it. */
export type Loop = (count: number, inputs: unknown[]) => unknown

export interface LoopShape {
  async: boolean
  input: boolean
  /** The body returns numbers. A result variable that starts as a number stays unboxed. */
  numeric: boolean
  /** Calls in flight at once. */
  concurrency?: number | undefined
}

export const LOOP_NAME = 'measuredLoop'

/** Functions with these names are compiled to mark the start and the end of profiling in V8's log. */
export const MARKS = { start: 'benchmarkRunnerStart', end: 'benchmarkRunnerEnd' }

let generated = 0

/** Of the engines, only JavaScriptCore gives errors a `line`. */
const isJavaScriptCore = 'line' in new Error()

/** The loop's source for `concurrency`: async workers share the calls. After a failure, calls in flight finish. */
const concurrentLoop = (call: string, workers: number) => `let next = 0
  const worker = async () => {
    try { while (next < count) { const i = next++; last = ${call} } } finally { next = count }
  }
  const failed = (await Promise.allSettled(Array.from({ length: ${workers} }, worker))).find(({ status }) => status === 'rejected')
  if (failed) throw failed.reason`

/**
 * Compiles a dedicated loop for one body. The serial number makes its source unique: V8 shares compiled code and type
 * feedback between identical sources.
 *
 * Each result is assigned to one variable and the last one escapes. That keeps every call's allocation and arithmetic
 * alive without a store per call. JavaScriptCore would allocate only the last result, so there each one is stored.
 */
export function generateLoop(body: Body, shape: LoopShape): Loop {
  const call = `${shape.async ? 'await ' : ''}call(${shape.input ? 'inputs[i]' : ''})`
  const { concurrency = 1 } = shape
  const stores = isJavaScriptCore && !shape.numeric
  const plainLoop = `for (let i = 0, n = count | 0; i < n; i++) last = ${stores ? 'kept[0] = ' : ''}${call}`
  const source = `'use strict' /* ${generated++} */
const call = body${stores ? ', kept = [undefined]' : ''}
return ${shape.async ? 'async ' : ''}function ${LOOP_NAME}(count, inputs) {
  let last = ${shape.numeric ? '0' : 'undefined'}
  ${concurrency > 1 ? concurrentLoop(call, concurrency) : plainLoop}
  ${stores ? 'kept[0] = undefined' : ''}
  return last
}`
  return new Function('body', source)(body)
}
