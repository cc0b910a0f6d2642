import * as vitest from 'vitest'
import { runFlattened } from '../../modules/flatten.ts'
import { externalView } from '../../modules/interop.ts'
import { assignedNames } from '../../modules/syntax.ts'
import { limitLoading } from '../../sampling/time-limit.ts'
import { inBenchmarkFile, loading, workerSettings } from './context.ts'
import { installHost } from './host.ts'
import { type ModuleRunner, workerState } from './internals.ts'

/** From here on, every module that the runner loads is flattened. */
function flattenImports(runner: ModuleRunner): void {
  const { evaluator } = runner
  const runInlined = evaluator.runInlinedModule.bind(evaluator)
  const runExternal = evaluator.runExternalModule.bind(evaluator)
  const shouldInterop = evaluator.shouldInterop.bind(evaluator)
  evaluator.getterTracker = undefined
  evaluator.shouldInterop = () => false
  evaluator.runExternalModule = async (url) => {
    const namespace = await runExternal(url)
    return shouldInterop(url, namespace) ? externalView(namespace) : namespace
  }
  evaluator.runInlinedModule = (context, code, module) => {
    if (/\b(?:vi|vitest)\.(?:mock|doMock)\(/.test(code)) loading.mocked = true
    return runFlattened(
      context,
      code,
      () => assignedNames(code),
      (flattening, text) => runInlined(flattening, text, module),
    )
  }
  loading.runner = runner
}

type Runner = InstanceType<typeof vitest.TestRunner>
type Suite = vitest.RunnerTestSuite

const hasVitest4Benchmark = (suite: Suite): boolean =>
  suite.tasks.some((task) => (task.type === 'suite' ? hasVitest4Benchmark(task) : 'benchmark' in task.meta))

/** Vitest's test runner, which loads benchmark files with flattened imports and leaves all other files alone. */
export default class BenchmarkFileRunner extends vitest.TestRunner {
  /** Vitest looks for this before each suite, and leaves the suite to it where it is set. */
  runSuite: ((suite: Suite) => Promise<void>) | undefined

  /** Setup files come through here too, first. `onCollectStart` would be too late: Vitest does not wait for it. */
  override importFile(...args: Parameters<Runner['importFile']>): unknown {
    if (!inBenchmarkFile()) return super.importFile(...args)
    installHost()
    if (workerSettings()?.stdoutTaken) process.stdout.write = process.stderr.write.bind(process.stderr)
    const { moduleRunner } = this as unknown as { moduleRunner: ModuleRunner }
    if (loading.runner !== moduleRunner && workerState().config.experimental?.viteModuleRunner !== false)
      flattenImports(moduleRunner)
    return limitLoading('Loading the file', () => super.importFile(...args))
  }

  /** Vitest 4 runs its own `bench()` with another runner, which this one has displaced. */
  override async onBeforeRunSuite(suite: Suite): Promise<void> {
    const Legacy = (vitest as Partial<typeof vitest>).BenchmarkRunner
    if ('filepath' in suite) {
      const legacy = Legacy && hasVitest4Benchmark(suite) ? new Legacy(this.config) : undefined
      this.runSuite = legacy?.runSuite.bind(legacy)
    }
    await super.onBeforeRunSuite(suite)
  }
}
