// Reads results out of Vitest's tasks.

import { basename, relative } from 'pathe'
import type { TestCase, TestModule, TestProject, TestSuite } from 'vitest/node'
import { decoded, errorInfo, isFrame, placeOfFrame } from '../../common/errors/error-info.ts'
import { textOf } from '../../common/files/paths.ts'
import { packageOf } from '../../common/text/packages.ts'
import type { BenchmarkResult, ErrorInfo, RunError } from '../../results/model.ts'
import { NoBenchmarks } from '../../results/tally.ts'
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
  code?: unknown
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

/** Whether it comes from a package that has production builds, or that has used something which is missing. */
function mayNeedDevelopment({ name }: TaskError, { stack }: ErrorInfo): boolean {
  const [, file = '', line] = /^(.+):(\d+):\d+$/.exec(placeOfFrame(stack.split('\n').find(isFrame) ?? '')) ?? []
  const source = packageOf(file) && textOf(file)
  if (!source) return false
  const isThrownByEngine = name === 'TypeError' && !source.split('\n')[Number(line) - 1]?.includes('throw ')
  return isThrownByEngine || /\bproduction\b/.test(`${basename(file)} ${source}`)
}

/** A quoted module that only another runtime has, such as `bun:sqlite` or `jsr:@std/path`. */
const OF_ANOTHER_RUNTIME = /'((?:bun|jsr|npm)(?::[^']+)?)'/

function remedyFor(error: TaskError, info: ErrorInfo, { config }: TestProject): string | undefined {
  const id = error.code === 'ERR_MODULE_NOT_FOUND' && OF_ANOTHER_RUNTIME.exec(error.message ?? '')?.[1]
  if (id)
    return `Node loads each file first, to find its benchmarks. Use await import('${id}') in the benchmark's \`setup\`.`
  return config.env.NODE_ENV === 'production' && mayNeedDevelopment(error, info) ? NEEDS_DEVELOPMENT : undefined
}

function infoOf(error: TaskError, project: TestProject): ErrorInfo {
  const mapped = project.config.browser.enabled && error.stacks?.map((frame) => mappedLine(frame, project))
  const stack = mapped ? [`${error.name}: ${error.message}`, ...mapped].join('\n') : error.stack
  const { root } = project.vitest.config
  const id = error.__vitest_rollup_error__?.id
  // Vite's message for plain JavaScript names no file, and the line that it gives is often wrong.
  const where = id && !messageOf(error).includes(basename(id)) ? `${relative(root, id)}: ` : ''
  const info = errorInfo({ message: where + messageOf(error), stack }, root)
  const remedy = remedyFor(error, info, project)
  return remedy ? { ...info, message: `${info.message}\n${remedy}` } : info
}

const PROCESS_ENDED = 'The process ended before this benchmark did: a crash, a signal, or too little memory?'

const NEVER_STARTED = 'This benchmark never started, because its process had ended during an earlier one.'

/** Whether its worker ended before the benchmark did. */
export const wasLost = (result: BenchmarkResult): boolean => !!outcomeOf(result).isLost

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
  const scoresAreValid = state === 'passed' || meta.provided || meta.outcomes.some(({ error }) => error)
  const wasCancelled = testCase.options.mode === 'run' && isCancelling(testCase.project.vitest)

  function resultOf(outcome: Outcome): BenchmarkResult {
    const { identity, measured, durationMs, line, environment, profile, change } = outcome
    const skipped = { ...place, ...identity, status: 'skipped' as const }
    const ran = { ...place, ...identity, line, durationMs, environment }
    if (outcome.filtered) return { ...skipped, filtered: true }
    if (measured && scoresAreValid) return { ...ran, status: 'completed', ...measured, profile, change }
    if (outcome.error || (state === 'failed' && !meta?.provided)) {
      const error = infoOf(outcome.error ?? errors?.[0] ?? {}, testCase.project)
      return { ...ran, status: 'failed', error, ...(change && { change }) }
    }
    outcome.isLost = state === 'pending' && runEnded
    if (outcome.isLost) return { ...ran, status: 'failed', error: { message: lossOf(testCase), stack: '' } }
    if (state === 'pending' || wasCancelled) return { ...skipped, neverRan: true }
    return !meta?.provided && isFiltered(testCase) ? { ...skipped, filtered: true } : skipped
  }
  return meta.outcomes.map((outcome) => ({ ...resultOf(outcome), [OUTCOME]: outcome }))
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

/** What a file or a group threw outside its benchmarks. */
export function errorsOf(owner: TestModule | TestSuite): RunError[] {
  const module = owner.type === 'module' ? owner : owner.module
  const place = { ...projectFileOf(module.project, module.moduleId), group: owner.type === 'suite' ? owner.name : null }
  const errors: TaskError[] = [...owner.errors(), ...[...owner.children.tests('failed')].flatMap(ownErrorsOf)]
  // Vitest times the collection only if it succeeds, and then fails a file that has no test.
  const isEmpty = module.children.size === 0 && module.diagnostic().collectDuration > 0
  const { name, message } = new NoBenchmarks()
  return errors.map((error) => {
    if (isEmpty || error.name === name) return { ...place, message, stack: '', noBenchmarks: true }
    return { ...place, ...infoOf(error, module.project) }
  })
}
