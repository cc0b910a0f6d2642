import { workerState } from './internals.ts'
import { SETTINGS_KEY, type WorkerSettings } from './settings.ts'

/** Undefined where the plugin has not taken part in this run. */
export const workerSettings = (): WorkerSettings | undefined =>
  workerState()?.providedContext[SETTINGS_KEY] as WorkerSettings | undefined

/** Whether the file that the worker is at is one of the benchmark files. */
export const inBenchmarkFile = (): boolean => !!workerSettings()?.files.includes(workerState().filepath ?? '')

/** What our test runner has found out about the benchmark file. Each file has a worker to itself. */
interface Loading {
  /** The file whose benchmarks the registry holds. A browser's page may go on to another. */
  hostedFile?: string | undefined
  /** The process as it was before the user's code ran. Absent in a browser, and under a runner of the user's own. */
  start?: { cwd: string; env: Record<string, string | undefined> }
  /** Vite's hook that maps every stack to its sources, at more than the cost of the stack. */
  stackHook?: unknown
  /** The packages that make up the test environment, such as jsdom. */
  environment?: string[]
  /** What Vite has transformed, setup files included. */
  modules: { id: string; code: string }[]
  /** The URLs of the modules that these import and Node loads. */
  externals: string[]
  /** What each run of Vitest 5's `bench` fixture has returned to its test. */
  benchResults: { test: string; results: object[] }[]
}

const KEY = Symbol.for('vitest-benchmark-runner.loading')
const globals = globalThis as { [KEY]?: Loading }
globals[KEY] ??= { modules: [], externals: [], benchResults: [] }

/** Global, because where Vitest inlines this package, the runner and the benchmark file each get a copy of it. */
export const loading = globals[KEY]

export const inNode = !!globalThis.process?.getBuiltinModule
