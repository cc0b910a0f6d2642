import { join, resolve } from 'pathe'
import type { Vitest } from 'vitest/node'
import { realPath } from '../../common/files/paths.ts'
import { scratchFolder } from '../../common/files/scratch.ts'
import { checkValgrind } from '../../compare/count/callgrind.ts'
import { DEFAULT_THRESHOLD } from '../../compare/verdict.ts'
import { checkColors } from '../../reporters/terminal/color-profile.ts'
import { blobReporter, editReporters } from '../internals/reports.ts'
import { isBenchCommand, majorOf } from '../internals/version.ts'
import { includeOf, reportersOf } from '../options.ts'
import { runInProduction } from '../production/divert.ts'
import { checkMode } from '../production/mode.ts'
import { ProgressReporter } from '../reporters/progress-reporter.ts'
import { combineReporters } from '../reporters/reporter-list.ts'
import { UiReporter } from '../reporters/ui-reporter.ts'
import { Vitest4Reporter } from '../reporters/vitest4-reporter.ts'
import { ResultCollector } from '../results/result-collector.ts'
import { type RunContext, setRunContext } from '../run-context.ts'
import { comparerFor } from './comparer.ts'
import { apisIn, layered, optionsIn, showsInTests } from './layered-options.ts'
import { commitsOfRun, Preparation } from './preparation.ts'
import { connectProjects } from './projects.ts'
import { checkBrowser, runtimesOf } from './refusals.ts'
import { unusedSettings } from './unused-settings.ts'
import { WorkerSetup } from './worker-setup.ts'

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

  const projects = connectProjects(vitest, bench, command, (project) => {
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
  // A flag is relative to the working folder, and an option to the root of the config that sets it.
  const valuesWithCwd = (name: 'build' | 'copy'): [value: string, cwd: string][] => {
    const at = (cwd: string, value: string | string[] = []) => [value].flat().map((one): [string, string] => [one, cwd])
    if (command?.overrides[name]) return at(realPath('.'), command.overrides[name])
    const ofProjects = projects.filter(({ options }) => options[name] !== root?.[name])
    return [
      ...at(vitest.config.root, root?.[name]),
      ...ofProjects.flatMap(({ project, options }) => at(project.config.root, options[name])),
    ]
  }
  const preparation = new Preparation(vitest, projects, {
    builds: valuesWithCwd('build').map(([command, cwd]) => ({ command, cwd })),
    copies: valuesWithCwd('copy').map(([glob, cwd]) => ({ glob, cwd })),
    start: command?.start,
    install: options.install,
    env: command?.env ?? process.env,
    paths: command?.paths ?? [],
    request,
    history,
    check: (project) => checkBrowser(project, command),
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
    commits: commitsOfRun({ request, history }),
    outputs: [],
    commentId: command?.commentId,
    failOn: command?.failOn,
    prepareWorkers: (files) => workerSetup.prepare(files),
    isBenchmarkFile(project, path) {
      const own = byProject.get(project)
      return !!own && (own.isBenchmark(path) || !!own.isVitestBenchFile?.(path))
    },
  }
  const workerSetup: WorkerSetup = new WorkerSetup(projects, context, options.workers ?? 1, {
    ide: !bench,
    forcedForks: command?.overrides.forks,
    threshold,
    memoryThreshold,
    compileCache: bench && !request && !history ? join(scratchFolder(), 'bytecode') : undefined,
    countIn: counts ? scratchFolder() : undefined,
    profile,
    curves,
    lists: command?.lists,
    scriptArgs: command?.scriptArgs ?? [],
    explainIn,
  })
  const ui = vitest.config.ui ? [new UiReporter(bench)] : []
  if (!bench && process.env.NODE_ENV !== 'production' && !vitest.config.inspector?.enabled)
    runInProduction(vitest, ({ project, moduleId }) => {
      const isWanted = byProject.get(project)?.options.production ?? true
      return isWanted && !project.config.browser.enabled && context.isBenchmarkFile(project, moduleId)
    })
  if (!bench) return editReporters(vitest, (configured) => [workerSetup, ...ui, ...configured])

  const comparer = comparerFor(vitest, options, command, preparation.notes)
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
