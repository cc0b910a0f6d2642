// Tells fresh processes how to load the worker's benchmark file, and serves them its modules.

import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { dirname, join } from 'pathe'
import type { RunnerTestFile } from 'vitest'
import { registry, selectorOf } from '../../api/registry.ts'
import type { Benchmark, Runtime } from '../../engine/benchmark.ts'
import { debuggerAttached } from '../../engine/limits/time-limit.ts'
import { moreTimeFor, REMEDIES } from '../../engine/remedies.ts'
import { OWN_CODE } from '../../errors/error-info.ts'
import { hashOf } from '../../files/hash.ts'
import { buildFor } from '../../packages/runtime-builds.ts'
import type { Target } from '../../process/fresh-process.ts'
import { ModuleSource, pathOfModule, type ServedModule } from '../../process/module-source.ts'
import type { ModuleRequest } from '../../process/modules/fetched.ts'
import type { ParentCalls } from '../../process/protocol.ts'
import { conditionsIn } from '../../process/runtime.ts'
import type { Targets } from '../../run/outcome.ts'
import { processLimits } from '../../run/process-limit.ts'
import type { SideLoader } from '../../sides/find-side.ts'
import type { PlainSettings } from '../fresh/plain.ts'
import type { FullSettings } from '../fresh/state.ts'
import type { CommandCalls, LoadedFile } from '../sides/protocol.ts'
import { loading } from './context.ts'
import { reasonToFallBack } from './fall-back.ts'
import { askCommand, type FetchResult, runsMoreThanBenchmarks, workerState } from './internals.ts'
import { SETTINGS_KEY, type WorkerSettings } from './settings.ts'

type Ask = ParentCalls['ask']

const bundled = (name: string) => join(OWN_CODE, `bundle/${name}.js`)
const freshFile = (name: string) => join(OWN_CODE, `plugin/fresh/${name}.js`)

/** Vitest 4 has a module's source map inline, and 5 after a marker. Either may put a comment of its own last. */
const SOURCE_MAP =
  /\n\/\/# (?:sourceMappingURL=data:application\/json;(?:charset=[^;]+;)?base64,(\S+)|vitestSourceMap=(.*))(?:\s+\/\/#.*)*\s*$/

/** Asks Vite for a module as a worker would. */
async function serve([url, importer, environment]: ModuleRequest, plain: boolean, ask: Ask): Promise<ServedModule> {
  const fetched = (await ask('fetch', [url, importer, environment, { cached: false }])) as FetchResult
  const { externalize, id = url, file = null, tmp, ...rest } = fetched
  const path = externalize ? pathOfModule({ externalize, type: 'module' }) : id
  if (path.startsWith(OWN_CODE)) {
    // The entry module would bring Vitest along.
    const isApi = /^(?:index|plugin\/worker\/entry)\.js$/.test(path.slice(OWN_CODE.length))
    const own = plain && isApi ? bundled('api') : path
    return { externalize: pathToFileURL(own).href, type: 'module' }
  }
  if (externalize) return { externalize, type: 'module' }
  const text = tmp ? readFileSync(tmp, 'utf8') : (rest.code ?? '')
  const [, encoded, json] = SOURCE_MAP.exec(text) ?? []
  const map = rest.sourceMap ?? (encoded ? Buffer.from(encoded, 'base64').toString() : json || undefined)
  const module = { id, url: rest.url ?? url, file, moduleType: rest.moduleType }
  return { ...module, code: text.replace(SOURCE_MAP, ''), map }
}

/** Gives Bun or Deno its own build of a package. */
function inRuntime(
  served: ServedModule,
  [, importer]: ModuleRequest,
  runtime: Runtime | undefined,
  execArgv: string[],
): ServedModule {
  if (!runtime || runtime.kind === 'Node' || !importer || !('externalize' in served)) return served
  const path = pathOfModule(served)
  const own = buildFor(runtime.kind.toLowerCase(), path, importer, conditionsIn(execArgv))
  return own === path ? served : { ...served, externalize: pathToFileURL(own).href }
}

/** What Vite writes for an import of Vitest, which a body may make later, and for what only Vitest's worker sets up. */
const USES_VITEST = /_import__\(["'](?:[^"']*\/)?@?vitest["'/]|__vitest_|import_meta__\.vitest/

/** Whether the file, as the worker has loaded it, needs Vitest's own worker around it. */
function needsVitest(): boolean {
  const { config, ctx } = workerState()
  return (
    ctx.environment.name !== 'node' ||
    !!config.globals ||
    /__vitest_worker__/.test(config.serializedDefines ?? '') ||
    loading.modules.some(({ code }) => USES_VITEST.test(code)) ||
    loading.externals.some((url) => /vitest(?!-benchmark-runner)[^/]*(?:\/dist)?\/?[^/]*$/.test(url))
  )
}

function plainSettings({ vitest }: WorkerSettings): PlainSettings {
  const { config, environment } = workerState()
  return {
    vitestMajor: vitest.major,
    moduleRunnerUrl: pathToFileURL(createRequire(vitest.manifest).resolve('vite/module-runner')).href,
    evaluatorUrl: pathToFileURL(join(dirname(vitest.manifest), 'dist/module-evaluator.js')).href,
    viteEnvironment: environment.viteEnvironment ?? environment.name,
    evaluatorOptions: { interopDefault: config.deps.interopDefault, injectCjsGlobals: config.injectCjsGlobals },
    defines: config.defines,
    definesScript: config.serializedDefines ?? '',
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
        comparing: undefined,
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
  if (!loading.start)
    throw new Error("Forks, compare and profile need Vite's module runner, and no custom `test.runner`.")
  const { filepath: file = '', config, ctx } = workerState()
  const { sideRoot, defaults } = settings
  const isPlain = !needsVitest()
  const configured = JSON.stringify([
    config.defines,
    config.serializedDefines,
    config.env,
    ctx.environment,
    process.execArgv,
  ])
  return {
    program: {
      ...loading.start,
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
    declared: sideRoot ? registry.benchmarks.map(selectorOf) : [],
  }
}

/** How a benchmark runs on a file that some worker has loaded. `ask` reaches the Vitest of that worker. */
function targetsIn(file: LoadedFile, ask: Ask, sideRuntime?: Runtime): (benchmark: Benchmark) => Target {
  const { program, isPlain } = file
  const sources = new Map<string, ModuleSource>()
  const sourceFor = (runtime: Runtime | undefined) => {
    const kind = runtime?.kind ?? 'Node'
    const fetch = async (...request: ModuleRequest) =>
      inRuntime(await serve(request, isPlain, ask), request, runtime, program.execArgv)
    if (!sources.has(kind)) sources.set(kind, new ModuleSource({ ask, serve: fetch }))
    return sources.get(kind) as ModuleSource
  }
  return (benchmark) => {
    const { timeout, origin, teardown, group } = benchmark
    const runtime = sideRuntime ?? benchmark.runtime
    const earlierResults = loading.benchResults.filter(({ test }) => test === group?.name).map(({ results }) => results)
    // The test around a fixture's benchmark is a hook to it.
    const hasHooks = file.hasHooks || origin === 'fixture'
    return {
      program: { ...program, runtime, settings: { ...(program.settings as object), earlierResults } },
      selector: selectorOf(benchmark),
      source: sourceFor(runtime),
      limit: {
        ms: debuggerAttached() ? Number.POSITIVE_INFINITY : timeout,
        advice: moreTimeFor(origin),
        hasHooks,
        hasWatchdog: !!teardown || hasHooks,
      },
    }
  }
}

export function targetsFor(settings: WorkerSettings, task: RunnerTestFile): Targets {
  const ask: Ask = (method, args) => workerState().rpc[method as 'resolve'](...args)
  let targetOf: Targets['current'] | undefined
  let reason: Promise<string | undefined> | undefined
  const current = (benchmark: Benchmark) => {
    targetOf ??= targetsIn(describeFile(settings, task), ask)
    return targetOf(benchmark)
  }
  return {
    reasonToFallBack: (benchmark) =>
      (reason ??= reasonToFallBack(settings, REMEDIES[benchmark.origin], () =>
        runsMoreThanBenchmarks(task) ? current(benchmark) : undefined,
      )),
    processLimit: processLimits(current),
    current,
  }
}

/** The snapshot is the side that this worker runs in, and `own` are its targets. The command has the others. */
export function sideLoaderFor(settings: WorkerSettings, task: RunnerTestFile, own: Targets): SideLoader {
  const command = new Proxy({} as CommandCalls, {
    get:
      (_, method: string) =>
      (...args: unknown[]) =>
        askCommand(method, ...args),
  })
  const { snapshot } = settings
  return {
    async load(plan, version) {
      if (plan.label === snapshot?.label) {
        if (version === 'own') return { state: 'same' }
        const { config, declared } = describeFile(settings, task)
        return { side: snapshot, isOwnVersion: false, hasHeadsConfig: false, config, declared, targetOf: own.current }
      }
      const file = await command.load(plan, version)
      if ('state' in file) return file
      const ask: Ask = (method, args) => command.serve(plan, method, args)
      return { ...file, targetOf: targetsIn(file, ask, plan.fromWorkingTree?.runtime) }
    },
    lacking: command.lacking,
    close: command.close,
  }
}
