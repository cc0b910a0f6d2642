// Everything that depends on Vitest's version, or on what Vitest and Vite do not document. The end-to-end tests
// run each part on both versions. What the workers assume is in worker/internals.ts.
import { isBuiltin } from 'node:module'
import { join, resolve } from 'pathe'
import type { Plugin, ResolvedConfig, ViteDevServer } from 'vite'
import type { Reporter, TestCase, TestProject, TestSpecification, Vitest } from 'vitest/node'
import { UsageError } from '../errors/usage-error.ts'
import { realPath } from '../files/paths.ts'
import { QUESTION } from './results/task-meta.ts'

/** In the order in which Vitest looks for them. */
export const CONFIG_FILES = ['vitest', 'vite'].flatMap((tool) =>
  ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `${tool}.config.${extension}`),
)

export function majorOf(version: string): 4 | 5 {
  const [major, minor = 0] = version.split('.').map(Number)
  if (major === 5 || (major === 4 && minor >= 1)) return major
  throw new UsageError(`vitest-benchmark-runner needs Vitest 4.1 or 5, and this is Vitest ${version}.`)
}

export const describeVitest = ({ version, distPath }: Vitest) => ({
  major: majorOf(version),
  manifest: join(distPath, '../package.json'),
})

const STARTED_BY_COMMAND = Symbol.for('vitest-benchmark-runner.command')

interface Vitest5Config {
  cliOptions?: { benchmarkOnly?: boolean }
  resolvedProjects?: { viteConfig: ResolvedConfig }[]
  benchmark?: { enabled?: boolean; provider?: string }
}

const as5 = (config: object) => config as Vitest5Config

/** Vitest 4 has a mode for `vitest bench`; Vitest 5 has an option. */
export const isBenchCommand = (vitest: Vitest): boolean =>
  vitest.mode === 'benchmark' || !!as5(vitest.config).cliOptions?.benchmarkOnly

/** Whether this is `vitest bench`, while the config still loads. Vitest 5 has told a plugin nothing by then, so the command line has to. */
export function startsBench(mode: string): boolean {
  const command = process.argv.slice(2).find((word) => /^(?:bench|run|watch|dev|list|related)$/.test(word))
  return mode === 'benchmark' || command === 'bench' || STARTED_BY_COMMAND in globalThis
}

/** Vitest 5's copy of a project, for benchmarks. */
export const isBenchProject = (project: TestProject): boolean => !!as5(project.config).benchmark?.enabled

/** Has Vitest 5's `bench` fixture call the module at `path`. Each benchmark then has our time limit, not its test's. */
export function setProvider({ config }: TestProject, path: string): void {
  const { benchmark } = as5(config)
  if (!benchmark?.enabled) return
  if (benchmark.provider && benchmark.provider !== path)
    throw new UsageError(
      "`benchmark.provider` names another engine for Vitest's own benchmarks. Remove one of the two.",
    )
  benchmark.provider = path
  config.testTimeout = 0
}

/** Vitest's search follows links, and finds a file in a linked folder under both of its paths. */
export function dropLinkedCopies(project: TestProject, isOurs: (path: string) => boolean): void {
  const glob = project.globTestFiles.bind(project)
  project.globTestFiles = async (...filters) => {
    const found = await glob(...filters)
    const seen = new Set(found.testFiles.filter((path) => realPath(path) === path))
    const isFirst = (path: string) => {
      const real = realPath(path)
      return real === path || (!seen.has(real) && !!seen.add(real))
    }
    return { ...found, testFiles: found.testFiles.filter((path) => !isOurs(path) || isFirst(path)) }
  }
}

/** Vitest 5 matches `--project` against a project's name, and then against that of its copy for benchmarks. */
function projectFilter(names: string[], major: number): string[] {
  return major === 4 ? names : names.flatMap((name) => [name, `${name} (bench)`])
}

/** Starts Vitest as `vitest bench` does. */
export async function createBenchVitest(options: object, projects: string[], plugins: Plugin[]): Promise<Vitest> {
  const node = await import('vitest/node')
  Object.assign(process.env, { TEST: 'true', VITEST: 'true', NODE_ENV: process.env.NODE_ENV ?? 'test' })
  Object.assign(globalThis, { [STARTED_BY_COMMAND]: true })
  const project = projectFilter(projects, majorOf(node.version))
  const shared = {
    ...options,
    ...(project.length > 0 && { project }),
    watch: false,
    run: true,
    // Vitest would keep the files' durations among the user's packages, and Vitest 5 their modules too.
    cache: false as const,
    coverage: { enabled: false },
  }
  if (majorOf(node.version) === 4) return node.createVitest('benchmark', shared, { plugins })
  return node.createVitest('test', { ...shared, benchmarkOnly: true, fsModuleCache: false } as object, { plugins })
}

/** Calls the reporters' `onInit`, and runs nothing. The method was renamed within 4.1. */
export const initialise = (vitest: Vitest): Promise<void> => (vitest.standalone ?? vitest.init).call(vitest)

/** Runs the files of this shard. Vitest 4 picks them as it runs, and Vitest 5 beforehand. */
export async function runFiles(vitest: Vitest, files: TestSpecification[]) {
  const sharding = vitest as { _shardSpecifications?(files: TestSpecification[]): Promise<TestSpecification[]> }
  return vitest.runTestSpecifications((await sharding._shardSpecifications?.(files)) ?? files, true)
}

type Report = (event: string, args: unknown[]) => Promise<unknown>

interface RunInternals {
  _testRun: Record<string, (...args: unknown[]) => Promise<unknown>>
  initializeGlobalSetup(files: TestSpecification[]): Promise<void>
}

const internalsOf = (vitest: Vitest) => vitest as unknown as RunInternals

export const runGlobalSetup = (vitest: Vitest, file: TestSpecification): Promise<void> =>
  internalsOf(vitest).initializeGlobalSetup([file])

/** Has `run` take the place of Vitest's workers, and of its global setup. It gets the files of this shard. */
export function replaceWorkers(
  vitest: Vitest,
  run: (files: TestSpecification[]) => Promise<void>,
  close: () => Promise<void>,
): void {
  const { shard, sequence } = vitest.config
  const runTests = async (files: TestSpecification[]) =>
    run(shard && majorOf(vitest.version) === 4 ? await new sequence.sequencer(vitest).shard(files) : files)
  Object.assign(vitest, { pool: { runTests } })
  skipGlobalSetup(vitest)
  vitest.onClose(close)
}

export function skipGlobalSetup(vitest: Vitest): void {
  internalsOf(vitest).initializeGlobalSetup = async () => {}
}

type Pool = Record<'runTests' | 'collectTests', (files: TestSpecification[], invalidated?: string[]) => Promise<void>>

/** Has `run` take some of the files, once Vitest's workers have run the others. Vitest makes its pool on demand. */
export function divertFiles(
  vitest: Vitest,
  isDiverted: (file: TestSpecification) => boolean,
  run: (files: TestSpecification[]) => Promise<void>,
): void {
  let pool: Pool | undefined
  const diverting = (own: Pool): Pool => ({
    ...own,
    async runTests(files, invalidated) {
      const [diverted, others] = [files.filter(isDiverted), files.filter((file) => !isDiverted(file))]
      if (others.length > 0) await own.runTests(others, invalidated)
      if (diverted.length === 0 || isCancelling(vitest)) return
      // A watch runs a file again by the modules that it has been seen to import.
      if (vitest.config.watch) await own.collectTests(diverted, invalidated)
      await run(diverted)
    },
  })
  const set = (own: Pool | undefined) => {
    pool = own && diverting(own)
  }
  Object.defineProperty(vitest, 'pool', { configurable: true, get: () => pool, set })
}

/** Vitest calls these for what a worker reports. The first two get the project before the worker's own arguments. */
const OF_A_PROJECT = ['enqueued', 'collected']
const REPORTS = [...OF_A_PROJECT, 'updated', 'log', 'recordArtifact', 'recordBenchmark']

/** Hands what the workers report to `report`, in place of the reporters. `answer` gets their questions. */
export function interceptReports(vitest: Vitest, report: Report, answer: Report): void {
  for (const event of REPORTS)
    internalsOf(vitest)._testRun[event] = (...args) => {
      const question = event === 'recordArtifact' && Object(args[1])
      if (question.type === QUESTION) return answer(question.method, question.args)
      return report(event, OF_A_PROJECT.includes(event) ? args.slice(1) : args)
    }
}

/** Has the project's Vitest take such a report as one of its own workers'. */
export const reportTo = async (project: TestProject, event: string, args: unknown[]): Promise<unknown> =>
  internalsOf(project.vitest)._testRun[event]?.(...(OF_A_PROJECT.includes(event) ? [project, ...args] : args))

export async function resolveIn({ vite }: TestProject, id: string, importer: string): Promise<string | undefined> {
  const resolved = await vite.environments.ssr?.pluginContainer.resolveId(id, importer).catch(() => null)
  return resolved?.id.split('?')[0]
}

/** Tells the reporters of a run that has no file to run. */
export async function reportEmptyRun(vitest: Vitest): Promise<void> {
  const reporting = vitest as unknown as { report(event: string, ...args: unknown[]): Promise<void> }
  await reporting.report('onTestRunStart', [])
  await reporting.report('onTestRunEnd', [], [], 'passed')
}

export type ConfiguredReporter =
  Reporter | { name: string; options: Record<string, unknown>; create(): Reporter | undefined }

/**
 * Lets `edit` rewrite the reporters that Vitest is about to create. Vitest 4's bench mode keeps a list of its own,
 * where it knows no name but `default` and `verbose`; the others, such as `junit` and `blob`, are created here.
 */
export async function editReporters(
  vitest: Vitest,
  edit: (reporters: ConfiguredReporter[]) => ConfiguredReporter[],
): Promise<void> {
  const node = await import('vitest/node')
  const legacy = vitest.mode === 'benchmark'
  const classes = { ...node.ReportersMap, ...(legacy && node.BenchmarkReportsMap) } as Record<
    string,
    new (
      options: object,
    ) => Reporter
  >
  const holder = (legacy ? vitest.config.benchmark : vitest.config) as {
    reporters: (string | [string, Record<string, unknown>?] | Reporter)[]
  }
  const configured = [holder.reporters].flat().map((entry): ConfiguredReporter => {
    if (typeof entry !== 'string' && !Array.isArray(entry)) return entry
    const [name, options = {}] = typeof entry === 'string' ? [entry] : entry
    const Known = classes[name]
    return { name, options, create: () => Known && new Known(options) }
  })
  holder.reporters = edit(configured).map((entry) => {
    if (!isNamed(entry)) return entry
    return legacy ? (entry.create() ?? entry.name) : [entry.name, entry.options]
  })
}

export async function blobReporter(outputFile: string | undefined): Promise<Reporter> {
  const { ReportersMap } = await import('vitest/node')
  return new ReportersMap.blob({ outputFile })
}

export const isNamed = (entry: ConfiguredReporter): entry is Exclude<ConfiguredReporter, Reporter> =>
  'create' in entry && 'options' in entry && 'name' in entry

/** Adds a hook to a server that is already running. Vite hands out the very list that it calls. */
export function addHook(server: ViteDevServer, hook: 'resolveId' | 'load' | 'transform', plugin: Plugin): void {
  for (const { pluginContainer } of Object.values(server.environments)) {
    const plugins = (pluginContainer as unknown as { getSortedPlugins(hook: string): Plugin[] }).getSortedPlugins(hook)
    if (plugins.some(({ name }) => name === plugin.name)) continue
    // Resolve and load before all others; transform once TypeScript has gone, before imports are rewritten.
    const before =
      hook !== 'transform'
        ? 0
        : plugins.findIndex(({ name, enforce }) => enforce === 'post' || name === 'vite:import-analysis')
    plugins.splice(before, 0, plugin)
  }
}

const BROWSER_EXTERNAL = '__vite-browser-external'

/** In production, Vite drops the name of a built-in module that jsdom's files import. Vitest 4 needs it to load the module. */
export const keepBuiltinNames: Plugin = {
  name: 'vitest-benchmark-runner:builtins',
  async resolveId(id, importer, options) {
    if (!isBuiltin(id)) return null
    const resolved = await this.resolve(id, importer, { ...options, skipSelf: true })
    return resolved?.id === BROWSER_EXTERNAL ? `${BROWSER_EXTERNAL}:${id}` : resolved
  },
}

const PROBE = 'vitest-benchmark-runner:probe'

/**
 * Vitest calls `configureVitest` for projects only, so a plugin in a root config that lists `projects` is never
 * called. This has it called anyway: on Vitest 5 by adding the hook to each project, and on Vitest 4, where none
 * exists yet, by adding a project that removes itself again.
 */
export function callForProjects(
  { config }: ViteDevServer,
  hook: NonNullable<Plugin['configureVitest']>,
  wanted: boolean,
): void {
  for (const { viteConfig } of as5(config.test ?? {}).resolvedProjects ?? []) {
    const plugins = viteConfig.getSortedPlugins('configureVitest') as Plugin[]
    if (!plugins.some(({ configureVitest }) => configureVitest === hook))
      plugins.push({ name: PROBE, configureVitest: hook })
  }
  const options = (config as { _vitest?: { projects?: unknown[]; project?: string | string[] } })._vitest
  const isProbe = (project: unknown) => (project as { test?: { name?: string } }).test?.name === PROBE
  if (!options?.projects || !wanted || options.projects.some(isProbe)) return
  const filter = [options.project ?? []].flat()
  const probe: Plugin = {
    name: PROBE,
    configureVitest(context) {
      const { vitest, project } = context
      vitest.projects = vitest.projects.filter((other) => other !== project)
      vitest.config.project = filter
      vitest.onClose(() => project.close())
      return (hook as (context: unknown) => void)(context)
    },
  }
  options.projects = [...options.projects, { plugins: [probe], test: { name: PROBE, include: [] } }]
  if (filter.length > 0) options.project = [...filter, PROBE]
}

type CacheKeyGenerator = (module: { id: string }) => false | undefined

interface CacheHooks {
  defineCacheKeyGenerator?(generator: CacheKeyGenerator): void
  experimental_defineCacheKeyGenerator?(generator: CacheKeyGenerator): void
  project: { _transformService?: { config: object } }
  vitest: { cache: { _modules: { defineCacheKeyGenerator(config: object, generator: CacheKeyGenerator): void } } }
}

/** Keeps files out of Vitest's disk cache, whose key knows nothing of this plugin's options or of comments. */
export function excludeFromCache(context: object, matches: (id: string) => boolean): void {
  const hooks = context as CacheHooks
  const generator: CacheKeyGenerator = ({ id }) => (matches(id) ? false : undefined)
  const define = hooks.defineCacheKeyGenerator ?? hooks.experimental_defineCacheKeyGenerator
  define?.(generator)
  // Later releases of Vitest 5 file it under a bench project's config, and look it up under that of the project's parent.
  const parentConfig = hooks.project._transformService?.config
  if (parentConfig) hooks.vitest.cache._modules.defineCacheKeyGenerator(parentConfig, generator)
}

/** In watch mode, Ctrl-C has the workers skip what is left. */
export const isCancelling = (vitest: Vitest): boolean => !!(vitest as { isCancelling?: boolean }).isCancelling

interface CoverageSink {
  onAfterSuiteRun(meta: { testFiles: string[]; projectName?: string }): unknown
}

const filtered = new WeakSet<CoverageSink>()

/** Has the coverage provider, if there is one, pass over what the given files have run. */
export function dropCoverageOf(vitest: Vitest, isOurs: (project: TestProject, path: string) => boolean): void {
  const provider = (vitest as { coverageProvider?: CoverageSink | null }).coverageProvider
  if (!provider || filtered.has(provider)) return
  filtered.add(provider)
  const take = provider.onAfterSuiteRun.bind(provider)
  provider.onAfterSuiteRun = (meta) => {
    const project = vitest.getProjectByName(meta.projectName ?? '')
    const isBenchmark = (file: string) => isOurs(project, resolve(project.config.root, file))
    return meta.testFiles.every(isBenchmark) ? undefined : take(meta)
  }
}

interface Vitest4Result {
  mean: number
  rank: number
}

/** Reads what Vitest 4's own runner leaves on a benchmark's task, or with `result`, sets it. */
export function vitest4ResultOf(test: TestCase, result?: Vitest4Result): Vitest4Result | undefined {
  const { task } = test as unknown as {
    task: { meta: { benchmark?: boolean }; result?: { benchmark?: Vitest4Result } }
  }
  if (result && task.result) [task.meta.benchmark, task.result.benchmark] = [true, result]
  return task.meta.benchmark ? task.result?.benchmark : undefined
}

/** Prints Vitest 4's own table for each suite, beside the results in `compare`, which are keyed by their tasks' ids. */
export async function printBenchmarkTables(vitest: Vitest, suites: object[], compare: object): Promise<void> {
  const { BenchmarkReportsMap } = await import('vitest/node')
  const reporter: object = Object.assign(new BenchmarkReportsMap.default(), { ctx: vitest, compare })
  for (const suite of suites) (reporter as { printSuiteTable(suite: object): void }).printSuiteTable(suite)
}
