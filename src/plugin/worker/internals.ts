// What the workers assume of Vitest beyond its documentation. The end-to-end tests run each part on both versions.

import { type RunnerTask, type RunnerTestCase, type RunnerTestSuite, recordArtifact, TestRunner } from 'vitest'
import type { Evaluator } from '../../process/modules/evaluator.ts'
import { metaOf, PROGRESS, QUESTION } from '../results/task-meta.ts'

export interface FetchResult {
  externalize?: string
  id?: string
  url?: string
  file?: string | null
  moduleType?: string
  code?: string
  sourceMap?: string
  /** The file that holds the code and its map, in place of those two. */
  tmp?: string
}

/** Vite's `ModuleRunner`, which Vitest sets on every test runner as `moduleRunner`. */
export interface ModuleRunner {
  evaluator: Evaluator
}

interface WorkerState {
  filepath?: string
  providedContext: Record<string, unknown>
  ctx: { environment: { name: string } }
  environment: { name: string; viteEnvironment?: string }
  rpc: {
    fetch(url: string, importer: string | undefined, environment: string, options: object): Promise<FetchResult>
    resolve(...args: unknown[]): Promise<unknown>
    onUserConsoleLog(log: object): unknown
    onTaskArtifactRecord(testId: string, artifact: object): Promise<unknown>
  }
  config: {
    pool: string
    env?: object
    setupFiles: string[]
    defines: Record<string, unknown>
    serializedDefines?: string
    globals?: boolean
    injectCjsGlobals?: boolean
    detectAsyncLeaks?: boolean
    benchmark?: object
    snapshotOptions: object
    expect?: { requireAssertions?: boolean }
    deps: { interopDefault?: boolean }
    experimental?: { viteModuleRunner?: boolean }
  }
}

export const workerState = (): WorkerState =>
  (globalThis as unknown as { __vitest_worker__: WorkerState }).__vitest_worker__

/**
 * Vitest holds results back for up to 100 ms, and a busy worker for longer; a crash would lose them. Recording an
 * artifact sends them first, and waits until the reporters are done, so that they do not run beside a measurement.
 */
export const flushResults = (task: RunnerTestCase): Promise<unknown> =>
  recordArtifact(task, { type: 'vitest-benchmark-runner:start' } as never)

/**
 * In a browser, Vitest 4's `vitest bench` takes no runner of ours, and its own passes over tests. Without these two
 * methods it runs them. One page may go on to a file of Vitest's own benchmarks, which needs the methods back.
 */
export function letBrowserRunTests(wanted: boolean): void {
  const runner = (globalThis as { __vitest_browser_runner__?: { runner?: Record<string, unknown> } })
    .__vitest_browser_runner__?.runner
  if (!runner) return
  for (const method of ['runSuite', 'runTask']) {
    if (wanted) runner[method] = undefined
    else delete runner[method]
  }
}

export function hasPerTestHooks(suite: RunnerTestSuite): boolean {
  const hooks = TestRunner.getSuiteHooks(suite)
  return [hooks.beforeEach, hooks.afterEach, hooks.aroundEach].some((list) => list.length > 0)
}

/** Whether anything of the file runs besides its benchmarks: a hook, or an ordinary test. */
export function runsMoreThanBenchmarks(task: RunnerTask): boolean {
  if (task.mode !== 'run') return false
  if (task.type === 'test') return !metaOf(task.meta)
  return (
    Object.values(TestRunner.getSuiteHooks(task)).some((hooks) => hooks.length > 0) ||
    task.tasks.some(runsMoreThanBenchmarks)
  )
}

/** The `describe` whose body is running; undefined at the top level. */
export function collectingSuite(): RunnerTestSuite | undefined {
  const { suite } = TestRunner.getCurrentSuite()
  return suite?.name ? (suite as RunnerTestSuite) : undefined
}

/** What Vitest's console does, for a task and a stack of our choosing. */
export function sendLog({ id }: { id: string }, content: string, origin?: string): void {
  workerState().rpc.onUserConsoleLog({
    type: 'stdout',
    content,
    taskId: id,
    time: Date.now(),
    size: content.length,
    origin,
  })
}

export const recordProgress = (task: RunnerTestCase, text: string, share: number | undefined): Promise<unknown> =>
  recordArtifact(task, { type: PROGRESS, text, share } as never)

/** In a side's Vitest: a worker has no channel of its own, and the answer to an artifact comes back to it. */
export const askCommand = (method: string, ...args: unknown[]): Promise<unknown> =>
  workerState().rpc.onTaskArtifactRecord('', { type: QUESTION, method, args })
