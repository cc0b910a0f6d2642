// Tells fresh processes how to load the worker's benchmark file, and serves them its modules.

import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { dirname, join, normalize } from 'pathe'
import type { RunnerTestFile } from 'vitest'
import { selectorOf } from '../../api/registry.ts'
import type { SideTargets } from '../../compare/sides.ts'
import { type Benchmark, type Runtime, timesFirstCall } from '../../engine/benchmark.ts'
import { debuggerAttached } from '../../engine/limits/time-limit.ts'
import { moreTimeFor, REMEDIES } from '../../engine/remedies.ts'
import { OWN_CODE } from '../../errors/error-info.ts'
import { buildFor } from '../../packages/runtime-builds.ts'
import type { Target } from '../../process/fresh-process.ts'
import { ModuleSource, pathOfModule, type ServedModule } from '../../process/module-source.ts'
import type { ModuleRequest } from '../../process/modules/fetched.ts'
import type { Program } from '../../process/protocol.ts'
import { conditionsOfProcess } from '../../process/runtime.ts'
import { mayReachOut, usesVitest } from '../../run/source-text.ts'
import { environmentIn } from '../../sides/environment.ts'
import { isUsers, moduleIn } from '../../sides/modules.ts'
import { filesOfRun, inSide, nameOf, rootOf, type Side, userPathOf } from '../../sides/side.ts'
import { packageOf } from '../../text/packages.ts'
import type { PlainSettings } from '../fresh/plain.ts'
import type { FullSettings } from '../fresh/state.ts'
import { loading } from './context.ts'
import { dotenvIn, withChanges } from './dotenv.ts'
import { reasonToFallBack } from './fall-back.ts'
import { runsMoreThanBenchmarks, workerState } from './internals.ts'
import { SETTINGS_KEY, type WorkerSettings } from './settings.ts'

const bundled = (name: string) => join(OWN_CODE, `bundle/${name}.js`)
const freshFile = (name: string) => join(OWN_CODE, `plugin/fresh/${name}.js`)

/** Vitest 4 has a module's source map inline, and 5 after a marker. Either may put a comment of its own last. */
const SOURCE_MAP =
  /\n\/\/# (?:sourceMappingURL=data:application\/json;(?:charset=[^;]+;)?base64,(\S+)|vitestSourceMap=(.*))(?:\s+\/\/#.*)*\s*$/

/** Asks Vite for a module as this worker would. */
async function serve([url, importer, environment]: ModuleRequest, plain: boolean): Promise<ServedModule> {
  const fetched = await workerState().rpc.fetch(url, importer, environment, { cached: false })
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
function inRuntime(served: ServedModule, [, importer]: ModuleRequest, runtime: Runtime | undefined): ServedModule {
  if (!runtime || runtime.kind === 'Node' || !importer || !('externalize' in served)) return served
  const path = pathOfModule(served)
  const own = buildFor(runtime.kind.toLowerCase(), path, importer, conditionsOfProcess())
  return own === path ? served : { ...served, externalize: pathToFileURL(own).href }
}

/** Whether the file, as the worker has loaded it, needs Vitest's own worker around it. */
function needsVitest(): boolean {
  const { config, ctx } = workerState()
  return (
    ctx.environment.name !== 'node' ||
    // A package that a setup file imports may extend the global `expect`.
    (!!config.globals && config.setupFiles.length > 0) ||
    /__vitest_worker__/.test(config.serializedDefines ?? '') ||
    loading.modules.some(({ code }) => usesVitest(code, config.globals)) ||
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

function fullSettings(settings: WorkerSettings, file: string, { group }: Benchmark): FullSettings {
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
      [SETTINGS_KEY]: { ...settings, comparing: undefined, history: undefined, runtimes: [], files: [file] },
    },
    earlierResults: loading.benchResults.filter(({ test }) => test === group?.name).map(({ results }) => results),
  }
}

export function targetsFor(settings: WorkerSettings, task: RunnerTestFile): SideTargets {
  const file = task.filepath
  const plain = !needsVitest()
  const ask = (method: string, args: unknown[]) => workerState().rpc[method as 'resolve'](...args)
  const sources = new Map<string, ModuleSource>()
  const sourceOf = (
    path: string,
    runtime: Runtime | undefined,
    from: (request: ModuleRequest) => Promise<ServedModule>,
  ) => {
    const key = `${path}\0${runtime?.kind ?? 'Node'}`
    const server = { ask, serve: async (...request: ModuleRequest) => inRuntime(await from(request), request, runtime) }
    if (!sources.has(key)) sources.set(key, new ModuleSource(server))
    return sources.get(key) as ModuleSource
  }
  const loadsQuietly = !loading.modules.some(({ code }) => mayReachOut(code))
  const limitOf = ({ timeout, origin, teardown }: Benchmark) => ({
    ms: debuggerAttached() ? Number.POSITIVE_INFINITY : timeout,
    advice: moreTimeFor(origin),
    hasHooks: !plain,
    hasWatchdog: !!teardown || !loadsQuietly,
  })

  const aimAt = (benchmark: Benchmark) => ({
    selector: selectorOf(benchmark),
    limit: limitOf(benchmark),
    // Only a cold start is compared by one call.
    warmUpDuration: benchmark.warmUpDuration === 0 && !timesFirstCall(benchmark) ? 1 : benchmark.warmUpDuration,
  })

  /** An absolute path, or Vitest 5's look into the project's root, leads to today's code. It must not meet itself. */
  async function serveIn(side: Side, request: ModuleRequest): Promise<ServedModule> {
    const served = await serve(request, plain)
    const path = pathOfModule(served)
    // Vitest loads packages of its own, such as a test environment.
    if (!isUsers(side, path) || (packageOf(path) && !userPathOf(side, request[1] ?? ''))) return served
    const copy = moduleIn(side, path)
    if (!existsSync(copy)) throw new Error(`${side.name} has no ${nameOf(side, path)}.`)
    return serve([join('/@fs', copy), request[1], request[2]], plain)
  }

  function programFor(benchmark: Benchmark, path: string, setupFiles: string[]): Program {
    if (!loading.start)
      throw new Error("Forks, compare and profile need Vite's module runner, and no custom `test.runner`.")
    return {
      ...loading.start,
      entry: plain ? bundled('plain') : freshFile('full'),
      runtime: benchmark.runtime,
      compileCache: settings.compileCache,
      setupFiles,
      file: path,
      defaults: settings.defaults,
      settings: plain ? plainSettings(settings) : fullSettings(settings, path, benchmark),
    }
  }

  async function targetIn(benchmark: Benchmark, side: Side, path: string): Promise<Target> {
    const setupFiles = workerState().config.setupFiles.map((setup) =>
      isUsers(side, setup) ? moduleIn(side, setup) : setup,
    )
    const program = programFor(benchmark, path, setupFiles)
    const { changes, envFiles } = await dotenvIn(side, settings, program.env)
    // A body may run or read a file by a path from the working folder.
    const cwd = filesOfRun(side).makeFolder(inSide(side, normalize(program.cwd)))
    const runtime = side.fromWorkingTree?.runtime ?? program.runtime
    const source = sourceOf(path, runtime, (request) => serveIn(side, request))
    const { config } = program.settings as Partial<FullSettings>
    return {
      program: {
        ...program,
        runtime,
        cwd,
        env: { ...environmentIn(side, program.env), ...changes, PWD: cwd },
        compileCache: `${rootOf(side)}.bytecode`,
        sideRoot: rootOf(side),
        settings: {
          ...(program.settings as object),
          ...(config && { config: { ...config, env: withChanges(Object(config).env, changes) } }),
        },
      },
      ...aimAt(benchmark),
      source,
      envFiles,
    }
  }

  const inWorkingTree = (benchmark: Benchmark): Target => ({
    program: programFor(benchmark, file, workerState().config.setupFiles),
    ...aimAt(benchmark),
    source: sourceOf(file, benchmark.runtime, (request) => serve(request, plain)),
  })
  let reason: Promise<string | undefined> | undefined
  return {
    reasonToFallBack: (benchmark) =>
      (reason ??= reasonToFallBack(settings, file, REMEDIES[benchmark.origin], () =>
        runsMoreThanBenchmarks(task) ? inWorkingTree(benchmark) : undefined,
      )),
    loadsQuietly,
    current: inWorkingTree,
    inSide: targetIn,
  }
}
