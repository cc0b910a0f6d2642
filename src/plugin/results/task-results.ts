// Reads results out of Vitest's tasks.

import { basename, relative } from 'pathe'
import type { TestCase, TestModule, TestProject, TestSuite } from 'vitest/node'
import { decoded, errorInfo, isFrame } from '../../common/errors/error-info.ts'
import type { BenchmarkResult, ErrorInfo, RunError } from '../../results/model.ts'
import { NO_BENCHMARKS } from '../../results/tally.ts'
import type { Outcome } from '../../scoring/outcome.ts'
import { isCancelling } from '../internals/runs.ts'
import { projectNameOf } from '../run-context.ts'
import { metaOf } from './task-meta.ts'

/** A symbol key survives object spreads, and is never serialised. */
const OUTCOME = Symbol('outcome')

export const outcomeOf = (result: BenchmarkResult): Partial<Outcome> =>
  (result as { [OUTCOME]?: Outcome })[OUTCOME] ?? {}

export const projectFileOf = (project: TestProject, path: string) => ({
  project: projectNameOf(project),
  file: relative(project.vitest.config.root, path),
})

interface StackFrame {
  method: string
  file: string
  line: number
  column: number
}

interface TaskError {
  name?: string | undefined
  message?: string | undefined
  stack?: string | undefined
  cause?: unknown
  stacks?: StackFrame[] | undefined
  /** Set if Vite could not transform a module. */
  __vitest_rollup_error__?: { id?: string }
}

/** Vitest often wraps the error that names the cause. */
export function messageOf(error: TaskError): string {
  const cause = (error.cause as TaskError | undefined)?.message
  return `${error.message ?? error}${cause ? `\nCaused by: ${cause}` : ''}`
}

const lineOf = ({ method, file, line, column }: StackFrame) =>
  `    at ${method || 'anonymous'} (${file}:${line}:${column})`

/** A browser's stack holds URLs and generated lines. Vitest maps it, but Vitest 4 misses a path that a URL escapes. */
function mappedLine(frame: StackFrame, { browser }: TestProject): string {
  const file = decoded(frame.file)
  const retried = file === frame.file ? undefined : browser?.parseStacktrace(lineOf({ ...frame, file }))[0]
  return lineOf(retried ?? frame)
}

const NEEDS_DEVELOPMENT =
  'Libraries load their production builds here, which lack helpers for tests, such as `act`. Do without those, ' +
  "as with React's flushSync. Or pass --no-production, or set `production: false`, and time the development builds."

/** Whether the error mentions production, or a package called a function that its production build may lack. */
function mayNeedDevelopment({ name, message = '', stack = '' }: TaskError): boolean {
  const isInPackage = !!stack.split('\n').find(isFrame)?.includes('/node_modules/')
  return /\bproduction\b/.test(message) || (isInPackage && name === 'TypeError' && / is not a function$/.test(message))
}

function infoOf(error: TaskError, project: TestProject): ErrorInfo {
  const mapped = project.config.browser.enabled && error.stacks?.map((frame) => mappedLine(frame, project))
  const stack = mapped ? [`${error.name}: ${error.message}`, ...mapped].join('\n') : error.stack
  const { root } = project.vitest.config
  const id = error.__vitest_rollup_error__?.id
  // Vite's message for plain JavaScript names no file, and the line that it gives is often wrong.
  const where = id && !messageOf(error).includes(basename(id)) ? `${relative(root, id)}: ` : ''
  const remedy =
    project.config.env.NODE_ENV === 'production' && mayNeedDevelopment(error) ? `\n${NEEDS_DEVELOPMENT}` : ''
  return errorInfo({ message: where + messageOf(error) + remedy, stack }, root)
}

const PROCESS_ENDED = 'The process ended before this benchmark did: a crash, a signal, or too little memory?'

const NEVER_STARTED = 'This benchmark never started, because its process had ended during an earlier one.'

export const wasLost = (result: BenchmarkResult): boolean =>
  result.status === 'failed' && [PROCESS_ENDED, NEVER_STARTED].includes(result.error.message)

/** Tests run in order, so the first one without a result is the one that the process ended in. */
function lossOf(testCase: TestCase): string {
  const [first] = testCase.module.children.allTests('pending')
  return first?.id === testCase.id ? PROCESS_ENDED : NEVER_STARTED
}

/** Vitest 4 joins a test's names with spaces, and 5 with arrows. */
function isFiltered({ project, fullName }: TestCase): boolean {
  const pattern = project.vitest.getGlobalTestNamePattern()
  return !!pattern && ![fullName, fullName.replaceAll(' > ', ' ')].some((name) => name.match(pattern))
}

/** With `runEnded`, a benchmark that still has no result was lost with its worker. */
export function resultsIn(testCase: TestCase, runEnded = false): BenchmarkResult[] {
  const meta = metaOf(testCase.meta())
  if (!meta) return []
  const { state, errors } = testCase.result()
  const place = projectFileOf(testCase.project, testCase.module.moduleId)
  return meta.outcomes.map((outcome) => {
    const { identity, measured, durationMs, line, environment, profile, change } = outcome
    const ran = { ...place, ...identity, line, durationMs, environment }
    let result: BenchmarkResult = { ...place, ...identity, status: 'skipped' }
    if (outcome.filtered) result.filtered = true
    else if (measured && (state === 'passed' || meta.provided || meta.outcomes.some(({ error }) => error)))
      result = { ...ran, status: 'completed', ...measured, profile, change }
    else if (outcome.error || (state === 'failed' && !meta.provided))
      result = {
        ...ran,
        status: 'failed',
        error: infoOf(outcome.error ?? errors?.[0] ?? {}, testCase.project),
        ...(change && { change }),
      }
    else if (state === 'pending' && runEnded)
      result = { ...ran, status: 'failed', error: { message: lossOf(testCase), stack: '' } }
    else if (state === 'pending' || (testCase.options.mode === 'run' && isCancelling(testCase.project.vitest)))
      result.neverRan = true
    else if (!meta.provided && isFiltered(testCase)) result.filtered = true
    return { ...result, [OUTCOME]: outcome }
  })
}

/**
 * The benchmark results that a Vitest test carries: one for a `benchmark` or `asyncBenchmark`, none for an ordinary
 * test, and one for each `bench` of a test that ran on this engine through `provider`.
 */
export const resultsOf = (testCase: TestCase): BenchmarkResult[] =>
  resultsIn(testCase).map((result) => Object.fromEntries(Object.entries(result)) as BenchmarkResult)

/** A test's errors that belong to no benchmark. Vitest's reporters are muted for benchmark files, so ours show them. */
function ownErrorsOf(test: TestCase): TaskError[] {
  const meta = metaOf(test.meta())
  if (meta && !meta.provided) return []
  const isBenchmarks = ({ message }: TaskError) => meta?.outcomes.some(({ error }) => error?.message === message)
  return (test.result().errors ?? []).filter((error) => !isBenchmarks(error))
}

/** A module that only another runtime has, such as `bun:sqlite` or `jsr:@std/path`. */
const OF_ANOTHER_RUNTIME = /^Cannot find package '((?:bun|jsr|npm)(?::[^']+)?)'/

function withRemedy<Info extends { message: string }>(info: Info): Info {
  const name = OF_ANOTHER_RUNTIME.exec(info.message)?.[1]
  const remedy = `Node loads each file first, to find its benchmarks. Use await import('${name}') in the benchmark's \`setup\`.`
  return name ? { ...info, message: `${info.message}\n${remedy}` } : info
}

/** What a file or a group threw outside its benchmarks. */
export function errorsOf(owner: TestModule | TestSuite): RunError[] {
  const module = owner.type === 'module' ? owner : owner.module
  return [...owner.errors(), ...[...owner.children.tests('failed')].flatMap(ownErrorsOf)].map((error) => ({
    ...projectFileOf(module.project, module.moduleId),
    group: owner.type === 'suite' ? owner.name : null,
    ...(error.message?.startsWith('No test suite found') || error.message === NO_BENCHMARKS
      ? { message: NO_BENCHMARKS, stack: '' }
      : withRemedy(infoOf(error, module.project))),
  }))
}
