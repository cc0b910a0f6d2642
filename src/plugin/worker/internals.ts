// What the workers assume of Vitest beyond its documentation. The end-to-end tests run each part on both versions.

import { type RunnerTestCase, type RunnerTestSuite, recordArtifact, TestRunner } from 'vitest'
import type { Exports } from '../../modules/exports.ts'
import type { ModuleContext } from '../../modules/flatten.ts'

interface FetchResult {
  externalize?: string
  id?: string
  file?: string | null
  code?: string
  /** Vitest 5 keeps it apart; Vitest 4 has it in the code. */
  sourceMap?: string
}

/** Vite's `ModuleRunner` with Vitest's evaluator, which Vitest sets on every test runner as `moduleRunner`. */
export interface ModuleRunner {
  evaluator: {
    runInlinedModule(context: ModuleContext, code: string, module: unknown): Promise<unknown>
    runExternalModule(url: string): Promise<Exports>
    /** Whether an external module gets the Proxy for CommonJS names. */
    shouldInterop(url: string, namespace: Exports): boolean
    /** Vitest 5 counts every read of an export through this. */
    getterTracker?: unknown
  }
  transport: {
    invoke(
      method: 'fetchModule',
      args: [url: string, importer: string | undefined, options: object],
    ): Promise<FetchResult>
  }
}

interface WorkerState {
  filepath?: string
  metaEnv: Record<string, unknown>
  providedContext: Record<string, unknown>
  config: {
    pool: string
    setupFiles: string[]
    defines: Record<string, unknown>
    serializedDefines?: string
    globals?: boolean
    detectAsyncLeaks?: boolean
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
