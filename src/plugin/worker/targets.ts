// Tells forks how to load the worker's benchmark file, and serves them its modules.

import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { dirname, join } from 'pathe'
import type { RunnerTestFile } from 'vitest'
import { registry, selectorOf } from '../../api/registry.ts'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { hashOf } from '../../common/files/hash.ts'
import { buildFor } from '../../common/packages/runtime-builds.ts'
import { ModuleSource, type ParentCalls, pathOfModule, type ServedModule } from '../../forks/module-source.ts'
import type { ModuleRequest } from '../../forks/modules/fetched.ts'
import type { Program, Target } from '../../forks/protocol.ts'
import { remoteCalls } from '../../forks/rpc.ts'
import { conditionsIn } from '../../forks/runtime.ts'
import type { Measure, Targets } from '../../scoring/outcome.ts'
import { processLimits } from '../../scoring/process-limit.ts'
import type { Benchmark, Runtime } from '../../timing/benchmark.ts'
import { debuggerAttached } from '../../timing/limits/time-limit.ts'
import { moreTimeFor, REMEDIES } from '../../timing/remedies.ts'
import type { PlainSettings } from '../fresh/plain.ts'
import type { FullSettings } from '../fresh/state.ts'
import { metaOf } from '../results/task-meta.ts'
import type { CommandCalls, LoadedFile } from '../sides/protocol.ts'
import { sideLoaderFor } from '../sides/side-loader.ts'
import { fileState, inScript } from './context.ts'
import { reasonToFallBack } from './fall-back.ts'
import { askCommand, type FetchResult, runsMoreThanBenchmarks, workerState } from './internals.ts'
import { measurerFor } from './measure-file.ts'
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
    // The entry module would load Vitest too.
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

/** Redirects an import to the package's build for Bun or Deno, if it has one. */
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

/** Without Vitest's export conditions, and without a compile cache. */
const asPlainNode = ({ execArgv, env, ...program }: Program): Program => ({
  ...program,
  execArgv: execArgv.filter((flag, index) => flag !== '--conditions' && execArgv[index - 1] !== '--conditions'),
  env: { ...env, NODE_COMPILE_CACHE: undefined },
  compileCache: undefined,
})

/** Returns how to run each benchmark of `file` in a fork. `ask` calls the Vitest whose worker loaded the file. */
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
    const earlierResults = fileState.benchResults
      .filter(({ test }) => test === group?.name)
      .map(({ results }) => results)
    // For a benchmark of Vitest 5's fixture, the enclosing test acts as a hook.
    const hasHooks = file.hasHooks || origin === 'fixture'
    const settings = { ...(program.settings as object), earlierResults, scriptTimings: fileState.scriptTimings }
    return {
      program: { ...(benchmark.coldStart ? asPlainNode(program) : program), runtime, settings },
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

/** Gives the function that measures the benchmarks of the file that this worker has loaded. */
export function measurerInWorker(settings: WorkerSettings, task: RunnerTestFile): Measure {
  const ask: Ask = (method, args) => workerState().rpc[method as 'resolve'](...args)
  let file: LoadedFile | undefined
  const describe = () => (file ??= describeFile(settings, task))
  let targetOf: Targets['current'] | undefined
  const current = (benchmark: Benchmark) => {
    targetOf ??= targetsIn(describe(), ask)
    return targetOf(benchmark)
  }
  let reason: Promise<string | undefined> | undefined
  const hookedTarget = (benchmark: Benchmark) => (runsMoreThanBenchmarks(task) ? current(benchmark) : undefined)
  const targets: Targets = {
    kind: 'process',
    current,
    processLimit: processLimits(current),
    reasonToFallBack: (benchmark) =>
      (reason ??= reasonToFallBack(settings, REMEDIES[benchmark.origin], () => hookedTarget(benchmark))),
  }
  const command = remoteCalls<CommandCalls>((method, args) => askCommand(method, ...args))
  const loader = sideLoaderFor(settings, command, describe, current, (loaded, plan) =>
    targetsIn(loaded, (method, args) => command.serve(plan, method, args), plan.fromWorkingTree?.runtime),
  )
  return measurerFor(settings, task.filepath, targets, loader, fileState.environment)
}
