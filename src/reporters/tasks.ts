// Reads results out of Vitest's tasks.
import { relative } from 'pathe'
import type { TestCase, TestModule, TestProject, TestSuite } from 'vitest/node'
import { errorInfo } from '../results/error-info.ts'
import type { BenchmarkResult, ErrorInfo, RunError } from '../results/model.ts'
import { NO_BENCHMARKS } from '../results/tally.ts'
import { metaOf, type TaskEntry } from '../results/task-meta.ts'
import { projectNameOf } from './channel.ts'

export interface Reading {
  result: BenchmarkResult
  entry: TaskEntry
}

export const placeOfFile = (project: TestProject, path: string) => ({
  project: projectNameOf(project),
  file: relative(project.vitest.config.root, path),
})

interface TaskError {
  name?: string | undefined
  message?: string | undefined
  stack?: string | undefined
  cause?: unknown
  stacks?: { method: string; file: string; line: number; column: number }[] | undefined
}

/** Vitest often wraps the error that names the cause. */
export function messageOf(error: TaskError): string {
  const cause = (error.cause as TaskError | undefined)?.message
  return `${error.message ?? error}${cause ? `\nCaused by: ${cause}` : ''}`
}

function infoOf(error: TaskError, project: TestProject): ErrorInfo {
  // A browser's stack holds URLs and generated lines; Vitest maps it when it arrives.
  const frames = project.config.browser.enabled ? error.stacks : undefined
  const mapped = frames?.map(
    ({ method, file, line, column }) => `    at ${method || 'anonymous'} (${file}:${line}:${column})`,
  )
  const stack = mapped ? [`${error.name}: ${error.message}`, ...mapped].join('\n') : error.stack
  return errorInfo({ message: messageOf(error), stack }, project.vitest.config.root)
}

const PROCESS_ENDED = 'The process ended before this benchmark did: a crash, a signal, or too little memory?'

export const wasLost = (result: BenchmarkResult): boolean =>
  result.status === 'failed' && result.error.message === PROCESS_ENDED

/** With `runEnded`, a benchmark that still has no result was lost with its worker. */
export function readingsOf(testCase: TestCase, runEnded = false): Reading[] {
  const meta = metaOf(testCase.meta())
  if (!meta) return []
  const { state, errors } = testCase.result()
  const place = placeOfFile(testCase.project, testCase.module.moduleId)
  return meta.entries.map((entry) => {
    const { identity, measured, durationMs, environment, profile, change } = entry
    const ran = { ...place, ...identity, durationMs, environment }
    let result: BenchmarkResult = { ...place, ...identity, status: 'skipped' }
    if (measured && (state === 'passed' || meta.provided))
      result = { ...ran, status: 'completed', ...measured, profile, change }
    else if (state === 'failed')
      result = { ...ran, status: 'failed', error: infoOf(errors?.[0] ?? {}, testCase.project) }
    else if (state === 'pending' && runEnded)
      result = { ...ran, status: 'failed', error: { message: PROCESS_ENDED, stack: '' } }
    return { result, entry }
  })
}

/**
 * The benchmark results that a Vitest test carries: one for a `benchmark` or `asyncBenchmark`, none for an ordinary
 * test, and one for each `bench` of a test that ran on this engine through `provider`.
 */
export const resultsOf = (testCase: TestCase): BenchmarkResult[] => readingsOf(testCase).map(({ result }) => result)

/** What a file or a group threw outside its benchmarks. */
export function errorsOf(owner: TestModule | TestSuite): RunError[] {
  const module = owner.type === 'module' ? owner : owner.module
  return owner.errors().map((error) => ({
    ...placeOfFile(module.project, module.moduleId),
    group: owner.type === 'suite' ? owner.name : null,
    ...(error.message?.startsWith('No test suite found')
      ? { message: NO_BENCHMARKS, stack: '' }
      : infoOf(error, module.project)),
  }))
}
