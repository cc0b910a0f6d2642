// Looks at the hot body's result, once the samples have been taken.

import type { Benchmark } from '../benchmark.ts'
import { builtin } from '../machine/platform.ts'
import { type Answer, answerOf, firstDifference } from './answer.ts'

/** A getter or a proxy may take any time. */
const READING_MS = 2000

/** Undefined where that takes too long. Only Node can stop it then. */
export function readInTime<T>(read: () => T): T | undefined {
  const vm = builtin('node:vm')
  try {
    return vm ? vm.runInNewContext('read()', { read }, { timeout: READING_MS, filename: '' }) : read()
  } catch {
    return undefined
  }
}

export const readAnswer = (value: unknown, folder?: string): Answer | undefined =>
  readInTime(() => answerOf(value, folder))

/** Runs the benchmark's `check`. A failed `expect` cuts its values short, so the error is told where they differ. */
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
