import { join, resolve } from 'pathe'
import type { Plugin } from 'vite'
import type { Vitest } from 'vitest/node'
import { checkCounted, checkHasMemory, readBaseline } from '../../compare/baseline.ts'
import { DEFAULT_THRESHOLD } from '../../compare/verdict.ts'
import { checkValgrind } from '../../count/callgrind.ts'
import type { Runtime } from '../../engine/benchmark.ts'
import { WATCHDOG_EXEC_ARG } from '../../engine/limits/watchdog.ts'
import { UsageError } from '../../errors/usage-error.ts'
import { realPath } from '../../files/paths.ts'
import { scratchFolder } from '../../files/scratch.ts'
import { findRuntimes, refuseBeyond } from '../../process/runtime.ts'
import type { ProfileSettings } from '../../profile/profile.ts'
import { checkColors } from '../../reporters/terminal/color-profile.ts'
import type { SideSource } from '../../sides/side.ts'
import { blobReporter, editReporters, isBenchCommand, majorOf } from '../internals.ts'
import { type BenchmarkRunnerOptions, includeOf, type ReporterChoice, reportersOf } from '../options.ts'
import { runInProduction } from '../production/divert.ts'
import { checkMode } from '../production/mode.ts'
import { ProgressReporter } from '../reporters/progress-reporter.ts'
import { combineReporters } from '../reporters/reporter-list.ts'
import { UiReporter } from '../reporters/ui-reporter.ts'
import { Vitest4Reporter } from '../reporters/vitest4-reporter.ts'
import { baselineComparer, type Comparer, historyComparer, refComparer } from '../results/comparers.ts'
import { ResultCollector } from '../results/result-collector.ts'
import { type RunContext, setRunContext } from '../run-context.ts'
import type { VitestStart } from '../sides/protocol.ts'
import { type ComparisonRequest, commitsOf, type HistoryRequest, Preparation } from './preparation.ts'
import { type BenchmarkProject, connectProjects, PLUGIN_NAME } from './projects.ts'
import { unusedSettings } from './unused-settings.ts'
import { WorkerSetup } from './worker-setup.ts'

/** What the `benchmark-runner` command adds to the project's own options. */
export interface Command {
  overrides: BenchmarkRunnerOptions
  reporters(configured: ReporterChoice[] | undefined): ReporterChoice[]
  start: VitestStart
  /** The files and folders to run, and those of them in which Vitest's own files count too. Complete once the files are found. */
  paths: string[]
  providedIn: string[]
  /** The results file to compare with, as the user wrote it. */
  baselineName?: string | undefined
  request?: ComparisonRequest | undefined
  history?: HistoryRequest | undefined
  /** The user's environment, before Vitest changed it. */
  env: Record<string, string | undefined>
  /** A folder for V8's logs, where slower benchmarks are to be profiled. */
  explainIn?: string | undefined
  /** Where a shard is to write its blob; true for Vitest's own folder. */
  blob?: string | boolean | undefined
  profile?: ProfileSettings | undefined
  curves?: boolean | undefined
}

/** A plugin instance's `api`. The first instance to be called acts for all of them. */
export interface PluginApi {
  options: BenchmarkRunnerOptions
  command?: Command | undefined
}

const apisIn = (plugins: readonly Plugin[]) =>
  plugins.filter(({ name, api }) => name === PLUGIN_NAME && api).map(({ api }) => api as PluginApi)

const withoutUndefined = (options: object | undefined) =>
  Object.fromEntries(Object.entries(options ?? {}).filter(([, value]) => value !== undefined))

/** Each option comes from the last layer that sets it. */
const layered = (layers: (object | undefined)[]): BenchmarkRunnerOptions =>
  Object.assign({}, ...layers.map(withoutUndefined))

/** `mergeConfig` leaves a config with one instance of the plugin for each config that had one. */
function optionsIn(plugins: readonly Plugin[]): BenchmarkRunnerOptions | undefined {
  const configured = apisIn(plugins).filter(({ command }) => !command)
  return configured.length > 0 ? layered(configured.map(({ options }) => options)) : undefined
}

/** Whether benchmarks are listed among the tests, outside `vitest bench`. */
export const showsInTests = ({ ide }: BenchmarkRunnerOptions, ui: boolean | undefined): boolean =>
  ide ?? (!!process.env.VITEST_VSCODE || !!ui || (/vitest/.test(process.argv[1] ?? '') && process.argv[2] === 'list'))

/** The runtimes that a project is to be measured in. What they cannot do is refused now, before anything runs. */
function runtimesOf({ project, options }: BenchmarkProject, command: Command | undefined): Runtime[] {
  const { config, vitest } = project
  if (vitest.config.mergeReports) return []
  const runtimes = findRuntimes(
    [options.runtime ?? []].flat(),
    command?.overrides.runtime ? realPath('.') : config.root,
  )
  if (runtimes.length > 0 && (options.forks === 0 || config.browser.enabled))
    throw new UsageError(
      `Another runtime needs fresh processes, which ${config.browser.enabled ? 'browser mode' : '`forks: 0`'} does not have.`,
    )
  refuseBeyond(
    [...runtimes, ...(command?.request?.sides.flatMap(({ fromWorkingTree }) => fromWorkingTree?.runtime ?? []) ?? [])],
    {
      '--memory': options.memory,
      '--count': options.count,
      profiling: command?.profile ?? command?.explainIn,
      "Node's flags in `execArgv`": config.execArgv.some((flag) => flag !== WATCHDOG_EXEC_ARG),
    },
  )
  return runtimes
}

const INSTALLED = Symbol.for('vitest-benchmark-runner.installed')

/** Sets the whole of Vitest up for benchmarks, once for each loading of its config. */
export async function install(vitest: Vitest): Promise<void> {
  if (INSTALLED in vitest.config) return
  Object.defineProperty(vitest.config, INSTALLED, {})
  majorOf(vitest.version)
  const bench = isBenchCommand(vitest)
  const root = optionsIn(vitest.vite.config.plugins)
  const command = apisIn(vitest.vite.config.plugins).find((api) => api.command)?.command
  const merged = (...layers: (object | undefined)[]) => {
    const options = layered([...layers, command?.overrides])
    return options.memoryThreshold === undefined ? options : { ...options, memory: true }
  }

  const projects = connectProjects(vitest, bench, command?.providedIn, (project) => {
    const own = optionsIn(project.vite.config.plugins)
    const options = own || root || command ? merged(root, own) : undefined
    return options && (bench || showsInTests(options, vitest.config.ui)) ? options : undefined
  })
  const everyOptions = [root, ...vitest.projects.map((project) => optionsIn(project.vite.config.plugins))]
  const { coverage } = vitest.config
  coverage.exclude = [...coverage.exclude, ...everyOptions.flatMap((options) => (options ? includeOf(options) : []))]
  if (projects.length === 0) return
  checkMode(projects)

  // Options of the whole run: the root's, or else those of the first project that sets them.
  const options = merged(...projects.map((project) => project.options).reverse(), root)
  const { threshold = DEFAULT_THRESHOLD, memoryThreshold, monochrome, verbose, colors } = options
  const byProject = new Map(projects.map((entry) => [entry.project, entry]))
  const { request, history, profile, curves, explainIn, blob } = command ?? {}
  // A flag holds where it was typed, and an option in the root of the config that sets it.
  const placed = (name: 'build' | 'copy'): [value: string, cwd: string][] => {
    const at = (cwd: string, value: string | string[] = []) => [value].flat().map((one): [string, string] => [one, cwd])
    if (command?.overrides[name]) return at(realPath('.'), command.overrides[name])
    const ofProjects = projects.filter(({ options }) => options[name] !== root?.[name])
    return [
      ...at(vitest.config.root, root?.[name]),
      ...ofProjects.flatMap(({ project, options }) => at(project.config.root, options[name])),
    ]
  }
  const preparation = new Preparation(vitest, projects, {
    builds: placed('build').map(([command, cwd]) => ({ command, cwd })),
    copies: placed('copy').map(([glob, cwd]) => ({ glob, cwd })),
    start: command?.start,
    install: options.install,
    env: command?.env ?? { ...process.env },
    paths: command?.paths ?? [],
    request,
    history,
  })
  for (const own of projects) own.runtimes = runtimesOf(own, command)
  const counts = projects.some((project) => project.options.count) && !vitest.config.mergeReports
  if (counts && bench) checkValgrind()
  const context: RunContext = {
    preparation,
    errors: [],
    notes: command ? [] : unusedSettings(process.argv.slice(2), projects),
    theme: { monochrome, verbose, styles: colors && checkColors(colors) },
    listeners: new Set(),
    lastListeners: new Set(),
    stdoutTaken: false,
    hasTerminal: false,
    compares: !!request || (!history && !!options.baseline),
    expected: [],
    commits: commitsOf({ request, history }),
    outputs: [],
    isBenchmarkFile(project, path) {
      const own = byProject.get(project)
      return !!own && (own.isBenchmark(path) || !!own.isProvided?.(path))
    },
  }
  const workerSetup = new WorkerSetup(projects, context, options.workers ?? 1, {
    ide: !bench,
    forcedForks: command?.overrides.forks,
    threshold,
    memoryThreshold,
    compileCache: bench && !request && !history ? join(scratchFolder(), 'bytecode') : undefined,
    countIn: counts ? scratchFolder() : undefined,
    profile,
    curves,
    explainIn,
  })
  const ui = vitest.config.ui ? [new UiReporter(bench)] : []
  if (!bench && process.env.NODE_ENV !== 'production' && !vitest.config.inspector?.enabled)
    runInProduction(vitest, ({ project, moduleId }) => {
      const isWanted = byProject.get(project)?.options.production ?? true
      return isWanted && !project.config.browser.enabled && context.isBenchmarkFile(project, moduleId)
    })
  if (!bench) return editReporters(vitest, (configured) => [workerSetup, ...ui, ...configured])

  let comparer: Comparer | undefined
  if (request) {
    const { against, allowUncompared, precision, revisions, sides } = request
    const settings = {
      against,
      precision,
      revisions,
      allowUncompared,
      threshold,
      memoryThreshold,
      notes: preparation.notes,
    }
    comparer = refComparer({ ...settings, base: sides[0] as SideSource }, vitest)
  } else if (history) comparer = historyComparer(history, threshold, !!vitest.config.mergeReports)
  else if (options.baseline) {
    const path = resolve(vitest.config.root, options.baseline)
    const baseline = readBaseline(path, command?.baselineName ?? options.baseline)
    if (options.count) checkCounted(baseline)
    if (memoryThreshold !== undefined) checkHasMemory(baseline)
    comparer = baselineComparer(vitest, baseline, threshold, memoryThreshold)
  }
  if (options.baseline) context.protectedFile = realPath(resolve(vitest.config.root, options.baseline))
  setRunContext(vitest, context)
  const choices = command ? command.reporters(reportersOf(options)) : reportersOf(options)
  const blobs = blob ? [await blobReporter(blob === true ? undefined : blob)] : []
  const vitest4 = majorOf(vitest.version) === 4 ? new Vitest4Reporter(vitest, context) : undefined
  await editReporters(vitest, (configured) => [
    workerSetup,
    ...(vitest4 ? [vitest4] : []),
    new ResultCollector(vitest, context, comparer),
    new ProgressReporter(vitest, context),
    ...combineReporters(vitest, context, configured, choices, (modules) => vitest4?.finish(modules)),
    ...blobs,
    ...ui,
  ])
}
