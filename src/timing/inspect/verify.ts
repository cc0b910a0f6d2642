// Checks the warmed-up body's return value after sampling.

import { orUndefined } from '../../common/errors/attempt.ts'
import type { Benchmark } from '../benchmark.ts'
import { builtin } from '../machine/platform.ts'
import { type Answer, answerOf, firstDifference } from './answer.ts'

/** A getter or a proxy may take any time. */
const READING_MS = 2000

/** Undefined if `read` throws or times out. The timeout needs `node:vm`. */
export function readInTime<T>(read: () => T): T | undefined {
  const vm = builtin('node:vm')
  return orUndefined(() =>
    vm ? vm.runInNewContext('read()', { read }, { timeout: READING_MS, filename: '' }) : read(),
  )
}

export const readAnswer = (value: unknown, folder?: string): Answer | undefined =>
  readInTime(() => answerOf(value, folder))

/** Runs the benchmark's `check`. A failed `expect` truncates its values, so the first difference is appended. */
export async function runCheck(benchmark: Benchmark, result: unknown): Promise<void> {
  try {
    await benchmark.check?.(result)
  } catch (thrown) {
    const error = Object(thrown)
    const found =
      'expected' in error &&
      typeof error.actual === 'object' &&
      firstDifference(readAnswer(error.actual), readAnswer(error.expected))
    if (found && typeof error.expected === 'object')
      error.message += `\nFirst difference: ${found.path.replace('result', 'actual')} is ${found.one}, not ${found.other}.`
    throw thrown
  }
}
