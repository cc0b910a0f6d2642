// Tells forks how to load the worker's benchmark file.

import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { dirname, join } from 'pathe'
import type { RunnerTestFile } from 'vitest'
import { registry, selectorOf } from '../../api/registry.ts'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { hashOf } from '../../common/files/hash.ts'
import type { PlainSettings } from '../fresh/plain.ts'
import type { FullSettings } from '../fresh/state.ts'
import { metaOf } from '../results/task-meta.ts'
import type { LoadedFile } from '../sides/protocol.ts'
import { fileState, inScript } from './context.ts'
import { runsMoreThanBenchmarks, workerState } from './internals.ts'
import { bundled } from './serve-module.ts'
import { SETTINGS_KEY, type WorkerSettings } from './settings.ts'

const freshFile = (name: string) => join(OWN_CODE, `plugin/fresh/${name}.js`)

/** Matches transformed code that imports Vitest, even lazily in a body, or uses what only Vitest's worker sets up. */
const USES_VITEST = /_import__\(["'](?:[^"']*\/)?@?vitest["'/]|__vitest_|import_meta__\.vitest/

/** Whether the file, as the worker has loaded it, needs Vitest's own worker around it. */
function needsVitest(): boolean {
  const { config, ctx } = workerState()
  return (
    ctx.environment.name !== 'node' ||
    !!config.globals ||
    /__vitest_worker__/.test(config.serializedDefines ?? '') ||
    fileState.modules.some(({ code }) => USES_VITEST.test(code)) ||
    fileState.externals.some((url) => /vitest(?!-benchmark-runner)[^/]*(?:\/dist)?\/?[^/]*$/.test(url))
  )
}

function plainSettings({ vitest, script }: WorkerSettings): PlainSettings {
  const { config, environment } = workerState()
  return {
    vitestMajor: vitest.major,
    moduleRunnerUrl: pathToFileURL(createRequire(vitest.manifest).resolve('vite/module-runner')).href,
    evaluatorUrl: pathToFileURL(join(dirname(vitest.manifest), 'dist/module-evaluator.js')).href,
    viteEnvironment: environment.viteEnvironment ?? environment.name,
    evaluatorOptions: { interopDefault: config.deps.interopDefault, injectCjsGlobals: config.injectCjsGlobals },
    defines: config.defines,
    definesScript: config.serializedDefines ?? '',
    script: inScript() ? script : undefined,
    scriptTimings: new Map(),
  }
}

function fullSettings(settings: WorkerSettings, file: string): FullSettings {
  const { config, ctx, providedContext } = workerState()
  return {
    config: {
      ...config,
      runner: freshFile('runner'),
      benchmark: { ...config.benchmark, provider: freshFile('provider') },
      snapshotOptions: { ...config.snapshotOptions, snapshotEnvironment: undefined, updateSnapshot: 'new' },
      expect: { ...config.expect, requireAssertions: false },
      coverage: { enabled: false },
      inspector: { enabled: false },
      disableConsoleIntercept: true,
      testTimeout: 0,
      retry: 0,
    },
    environment: ctx.environment,
    providedContext: {
      ...providedContext,
      [SETTINGS_KEY]: {
        ...settings,
        comparisonPlan: undefined,
        history: undefined,
        snapshot: undefined,
        sideRoot: undefined,
        runtimes: [],
        files: [file],
      },
    },
    earlierResults: [],
  }
}

/** The file that this worker has loaded. */
export function describeFile(settings: WorkerSettings, task: RunnerTestFile): LoadedFile {
  if (!fileState.start)
    throw new Error("Forks, compare and profile need Vite's module runner, and no custom `test.runner`.")
  const { filepath: file = '', config, ctx } = workerState()
  const { sideRoot, defaults } = settings
  const isPlain = inScript() || !needsVitest()
  const isListed = !task.tasks.some(({ meta }) => metaOf(meta)?.listingError)
  const configured = JSON.stringify([
    config.defines,
    config.serializedDefines,
    config.env,
    ctx.environment,
    process.execArgv,
  ])
  return {
    program: {
      ...fileState.start,
      entry: isPlain ? bundled('plain') : freshFile('full'),
      execArgv: process.execArgv,
      compileCache: sideRoot ? `${sideRoot}.bytecode` : settings.compileCache,
      sideRoot,
      setupFiles: config.setupFiles,
      file,
      defaults,
      settings: isPlain ? plainSettings(settings) : fullSettings(settings, file),
    },
    isPlain,
    hasHooks: runsMoreThanBenchmarks(task),
    config: hashOf(sideRoot ? configured.replaceAll(sideRoot, '') : configured),
    declared: sideRoot && isListed ? registry.benchmarks.map(selectorOf) : [],
  }
}
