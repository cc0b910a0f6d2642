// The undocumented parts of Vitest that workers use. The end-to-end tests run each part on Vitest 4 and 5.

import { type RunnerTask, type RunnerTestCase, type RunnerTestSuite, recordArtifact, TestRunner } from 'vitest'
import type { Evaluator } from '../../forks/modules/evaluator.ts'
import { metaOf, PROGRESS, QUESTION } from '../results/task-meta.ts'

export interface FetchResult {
  externalize?: string
  id?: string
  url?: string
  file?: string | null
  moduleType?: string
  code?: string
  sourceMap?: string
  /** A temporary file that holds the code and its source map, instead of `code` and `sourceMap`. */
  tmp?: string
}

/** Vite's `ModuleRunner`, which Vitest sets on every test runner as `moduleRunner`. */
export interface ModuleRunner {
  evaluator: Evaluator
  import(path: string): Promise<unknown>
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
 * Vitest buffers results for up to 100 ms, or longer in a busy worker, and a crash would lose them. Recording an
 * artifact flushes them and waits for the reporters, which therefore do not run during a measurement.
 */
export const flushResults = (task: RunnerTestCase): Promise<unknown> =>
  recordArtifact(task, { type: 'vitest-benchmark-runner:start' } as never)

interface BrowserState {
  runner?: Record<string, unknown>
  commands: { triggerCommand(name: string, args: unknown[]): Promise<unknown> }
}

const browserState = () => (globalThis as { __vitest_browser_runner__?: BrowserState }).__vitest_browser_runner__

/** The equivalent of `commands` in `vitest/browser`, which cannot be imported in Node. */
export const runBrowserCommand = async (name: string, ...args: unknown[]): Promise<unknown> =>
  browserState()?.commands.triggerCommand(name, args)

/**
 * In a browser, Vitest 4's `vitest bench` accepts no custom runner, and its own skips tests unless these two methods
 * are hidden. The same page may later run a file of Vitest's own benchmarks, which needs the methods back.
 */
export function letBrowserRunTests(wanted: boolean): void {
  const runner = browserState()?.runner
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

/** Sends a log as Vitest's console does, but for a given task and stack. */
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

/** Calls the CLI from a side's worker. A worker has no channel of its own, but recording an artifact gets a reply. */
export const askCommand = (method: string, ...args: unknown[]): Promise<unknown> =>
  workerState().rpc.onTaskArtifactRecord('', { type: QUESTION, method, args })
