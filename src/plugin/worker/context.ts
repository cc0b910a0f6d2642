import { globalState } from '../../common/global-state.ts'
import type { Timings } from '../../scripts/execution.ts'
import { workerState } from './internals.ts'
import { SETTINGS_KEY, type WorkerSettings } from './settings.ts'

/** Undefined where the plugin has not taken part in this run. */
export const workerSettings = (): WorkerSettings | undefined =>
  workerState()?.providedContext[SETTINGS_KEY] as WorkerSettings | undefined

/** Whether the worker's current file is a benchmark file. */
export const inBenchmarkFile = (): boolean => !!workerSettings()?.files.includes(workerState().filepath ?? '')

/** Whether that file is a script for another harness. */
export const inScript = (): boolean => !!workerSettings()?.script?.files.includes(workerState().filepath ?? '')

/** What our test runner has found out about the benchmark file. Each file has a worker to itself. */
interface FileState {
  /** The file whose benchmarks the registry holds. In browser mode, one page may run several files in turn. */
  hostedFile?: string | undefined
  /** The process's state before the user's code ran. Absent in a browser, and under a custom `test.runner`. */
  start?: { cwd: string; env: Record<string, string | undefined> }
  /** Vite's `prepareStackTrace`, which source-maps every stack. That costs more than capturing the stack. */
  stackHook?: unknown
  /** The packages that make up the test environment, such as jsdom. */
  environment?: string[]
  /** What Vite has transformed, setup files included. */
  modules: { id: string; code: string }[]
  /** The URLs of the externalised modules that `modules` import, which Node loads itself. */
  externals: string[]
  /** What each run of Vitest 5's `bench` fixture has returned to its test. */
  benchResults: { test: string; results: object[] }[]
  /** The results of a script's benchmarks so far. */
  scriptTimings: Map<string, Timings>
}

/** Global, because where Vitest inlines this package, the runner and the benchmark file each get a copy of it. */
export const fileState = globalState<FileState>('file', {
  modules: [],
  externals: [],
  benchResults: [],
  scriptTimings: new Map(),
})

export const inNode = !!globalThis.process?.getBuiltinModule
