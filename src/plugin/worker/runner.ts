import { createRequire } from 'node:module'
import * as vitest from 'vitest'
import { packageOf } from '../../common/text/packages.ts'
import { flattenImports } from '../../forks/modules/evaluator.ts'
import { assignedNames } from '../../forks/modules/syntax.ts'
import { limitLoading } from '../../timing/limits/time-limit.ts'
import { fileState, inBenchmarkFile, inScript, workerSettings } from './context.ts'
import { bench, installHost } from './host.ts'
import { askCommand, type ModuleRunner, workerState } from './internals.ts'
import { countingMocks, startCountingMocks } from './mock-counter.ts'
import type { WorkerSettings } from './settings.ts'

type Runner = InstanceType<typeof vitest.TestRunner>
type Suite = vitest.RunnerTestSuite

/** The test environment's own package, and all others that were required before any of the user's code has run. */
function environmentPackages(): string[] {
  const required = Object.keys(createRequire(process.execPath).cache).flatMap((path) => packageOf(path) ?? [])
  const { name } = workerState().ctx.environment
  return name === 'node' ? [] : [...new Set([name, ...required])]
}

/** Patches the module runner to flatten imports and record what it loads. `provider` also replaces Vitest's `bench`. */
function prepare({ evaluator }: ModuleRunner, provider: boolean): void {
  fileState.start = { cwd: process.cwd(), env: { ...process.env } }
  fileState.stackHook = Error.prepareStackTrace
  fileState.environment = environmentPackages()
  startCountingMocks()
  flattenImports(evaluator, (code, { meta }) => (meta?.assigned === undefined ? assignedNames(code) : meta.assigned))
  const { runInlinedModule, runExternalModule } = evaluator
  evaluator.runInlinedModule = (context, code, module) => {
    fileState.modules.push({ id: module.id, code })
    return runInlinedModule(countingMocks(context), code, module)
  }
  evaluator.runExternalModule = async (url) => {
    fileState.externals.push(url)
    const exports = await runExternalModule(url)
    return provider && exports.describe === vitest.describe ? { ...exports, bench } : exports
  }
  if (provider && workerState().config.globals) Object.assign(globalThis, { bench })
}

const hasVitest4Benchmark = (suite: Suite): boolean =>
  suite.tasks.some((task) => (task.type === 'suite' ? hasVitest4Benchmark(task) : 'benchmark' in task.meta))

/** Vitest's test runner, which loads benchmark files with flattened imports and leaves all other files alone. */
export default class BenchmarkFileRunner extends vitest.TestRunner {
  /** Vitest checks this before each suite and, if it is set, calls it instead of running the suite itself. */
  runSuite: ((suite: Suite) => Promise<void>) | undefined

  /** Setup files come through here too, first. `onCollectStart` would be too late: Vitest does not wait for it. */
  override importFile(...args: Parameters<Runner['importFile']>): unknown {
    if (!inBenchmarkFile()) return super.importFile(...args)
    installHost()
    const { stdoutTaken, provider = false } = workerSettings() ?? {}
    if (stdoutTaken) process.stdout.write = process.stderr.write.bind(process.stderr)
    const { moduleRunner } = this as unknown as { moduleRunner: ModuleRunner }
    if (!fileState.start && workerState().config.experimental?.viteModuleRunner !== false)
      prepare(moduleRunner, provider)
    if (inScript()) return args[1] === 'collect' && this.#importScript(args[0], moduleRunner)
    return limitLoading('Loading the file', () => super.importFile(...args))
  }

  async #importScript(path: string, loader: ModuleRunner): Promise<void> {
    // The pattern filters the script's benchmarks, so Vitest must not apply it to the script's one test.
    const pattern = this.config.testNamePattern
    this.config.testNamePattern = undefined
    await (await import('./script.ts')).declareScript(path, workerSettings() as WorkerSettings, loader, pattern)
  }

  /** In any side but the snapshot, the worker only loads the file, and reports how a fork can load it. */
  async onCollected([file]: vitest.RunnerTestFile[]): Promise<void> {
    const settings = workerSettings()
    if (!settings?.sideRoot || settings.snapshot || !fileState.start || !file) return
    await askCommand('loaded', (await import('./describe-file.ts')).describeFile(settings, file))
  }

  /** Vitest 4 runs its own `bench()` with another runner. This one has replaced it, so it delegates such files. */
  override async onBeforeRunSuite(suite: Suite): Promise<void> {
    const Legacy = (vitest as Partial<typeof vitest>).BenchmarkRunner
    if ('filepath' in suite) {
      // Its results reach the reporters through `onTaskUpdate`, which Vitest has set on this runner alone.
      const { onTaskUpdate } = this as { onTaskUpdate?: unknown }
      const legacy = Legacy && hasVitest4Benchmark(suite) && Object.assign(new Legacy(this.config), { onTaskUpdate })
      this.runSuite = legacy ? legacy.runSuite.bind(legacy) : undefined
    }
    await super.onBeforeRunSuite(suite)
  }
}
