export type Body = (input?: unknown) => unknown

/** Calls the body `count` times and gives the last result, or a promise of it. */
export type Loop = (count: number, inputs: unknown[]) => unknown

export interface LoopShape {
  async: boolean
  input: boolean
  /** The body returns numbers. A result variable that starts as a number stays unboxed. */
  numeric: boolean
}

export const LOOP_NAME = 'measuredLoop'

/** The names of the functions that are compiled to mark the measured stretch in V8's log. */
export const MARKS = { start: 'benchmarkRunnerStart', end: 'benchmarkRunnerEnd' }

let generated = 0

/**
 * Compiles a loop for one body alone. The serial number gives it a source text of its own: V8 shares compiled code
 * and type feedback between equal texts.
 *
 * Each result is carried round the loop and the last one escapes. That keeps every call's allocation and arithmetic
 * alive without a store per call.
 */
export function generateLoop(body: Body, shape: LoopShape): Loop {
  const source = `'use strict' /* ${generated++} */
const call = body
return ${shape.async ? 'async ' : ''}function ${LOOP_NAME}(count, inputs) {
  let last = ${shape.numeric ? '0' : 'undefined'}
  for (let i = 0, n = count | 0; i < n; i++) last = ${shape.async ? 'await ' : ''}call(${shape.input ? 'inputs[i]' : ''})
  return last
}`
  return new Function('body', source)(body)
}
