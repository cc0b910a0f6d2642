import type { Warning } from '../../results/model.ts'
import { SETTINGS_KEY, type WorkerSettings } from '../settings.ts'
import { type ModuleRunner, workerState } from './internals.ts'

/** Undefined where the plugin has not taken part in this run. */
export const workerSettings = (): WorkerSettings | undefined =>
  workerState()?.providedContext[SETTINGS_KEY] as WorkerSettings | undefined

/** Whether the file that the worker is at is one of the benchmark files. */
export const inBenchmarkFile = (): boolean => !!workerSettings()?.files.includes(workerState().filepath ?? '')

const KEY = Symbol.for('vitest-benchmark-runner.loading')
const globals = globalThis as { [KEY]?: { runner?: ModuleRunner; mocked?: boolean } }
globals[KEY] ??= {}

/**
 * What our test runner has found out; empty in a browser, and under a runner of the user's own. Global, because where
 * Vitest inlines this package, the runner and the benchmark file each get a copy of it.
 */
export const loading = globals[KEY]

export const inNode = !!globalThis.process?.getBuiltinModule

/** Says so where the code does not run as it would in plain Node. Browsers, and Node's own loader, need no help. */
export function moduleRunnerWarnings(): Warning[] {
  const { pool, experimental, detectAsyncLeaks } = workerState().config
  const warn = (message: string): Warning[] => [{ code: 'module-runner', message }]
  if (detectAsyncLeaks)
    return warn('`detectAsyncLeaks` takes a stack trace for every promise and timer. Turn it off for benchmarks.')
  if (!inNode || experimental?.viteModuleRunner === false) return []
  if (pool.startsWith('vm'))
    return warn(`The ${pool} pool makes every use of a global, such as Math, slow. Use the forks or threads pool.`)
  if (!loading.runner)
    return warn(
      'Under a custom `test.runner` imports cannot be flattened, and each use of one adds time. Remove it for benchmarks.',
    )
  return loading.mocked
    ? warn('This file mocks modules, and each call into a mock adds time. Pass the stand-in as an argument instead.')
    : []
}
