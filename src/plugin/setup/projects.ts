import { relative } from 'pathe'
import type { Plugin } from 'vite'
import type { TestProject, Vitest } from 'vitest/node'
import type { Runtime } from '../../engine/benchmark.ts'
import { WATCHDOG_EXEC_ARG } from '../../engine/limits/watchdog.ts'
import { escapeGlob, globMatcher } from '../../files/globs.ts'
import { within } from '../../files/paths.ts'
import { addHook, dropLinkedCopies, isBenchProject, keepBuiltinNames, majorOf, setProvider } from '../internals.ts'
import { type BenchmarkRunnerOptions, includeOf } from '../options.ts'
import { transformBenchmarks, workerFile } from '../serving/benchmark-file.ts'
import { keepAlivePlugin } from '../serving/keep-alive.ts'
import { checkExecArgv } from './exec-argv.ts'

export const PLUGIN_NAME = 'vitest-benchmark-runner'

export interface BenchmarkProject {
  project: TestProject
  options: BenchmarkRunnerOptions
  /** What the `runtime` option names, once it has been checked. */
  runtimes: Runtime[]
  /** A file that `include` matches. */
  isBenchmark(path: string): boolean
  /** One of Vitest's own benchmark files that is to run on this engine. Absent where none can be. */
  isProvided: ((path: string) => boolean) | undefined
}

const folderOf = ({ config }: TestProject) => config.dir || config.root

/**
 * Globs of the files that another project runs instead, so that each runs once: a project in a folder further down,
 * or an earlier one in the same folder. A browser is a runtime of its own, and shares with nobody.
 */
function leftToOthers(own: BenchmarkProject, all: BenchmarkProject[]): string[] {
  if (own.project.config.browser.enabled) return []
  return all.flatMap((other) => {
    const below = relative(folderOf(own.project), folderOf(other.project))
    const wins = below === '' ? all.indexOf(other) < all.indexOf(own) : !below.startsWith('..')
    if (!wins || other.project.config.browser.enabled) return []
    return includeOf(other.options).map((glob) => (below ? `${escapeGlob(below)}/${glob}` : glob))
  })
}

/** `providedIn` are the paths in which the command takes Vitest's own files, whatever the `provider` option says. */
function providedFiles(project: TestProject, options: BenchmarkRunnerOptions, providedIn: string[] | undefined) {
  // In a browser, Vitest 4 takes no runner of ours, which is what replaces its `bench`.
  if (project.config.browser.enabled && majorOf(project.vitest.version) === 4) return undefined
  const isVitests = globMatcher(project.config.include, folderOf(project))
  if (options.provider) return isVitests
  return providedIn && ((path: string) => providedIn.some((one) => within(one, path) !== undefined) && isVitests(path))
}

export function connectProject(own: BenchmarkProject, excluded: string[], bench: boolean): void {
  const { project, options, isBenchmark, isProvided } = own
  const { config } = project
  // Copies: Vitest shares these arrays between projects, and with its defaults.
  config.include = [...config.include, ...includeOf(options)]
  config.exclude = [...config.exclude, ...excluded]
  dropLinkedCopies(project, (path) => isBenchmark(path) || !!isProvided?.(path))
  addHook(project.vite, 'transform', { name: PLUGIN_NAME, transform: transformBenchmarks(isBenchmark) } as Plugin)
  if (bench && process.env.NODE_ENV === 'production')
    config.env = { ...config.env, NODE_ENV: 'production', MODE: 'production' }
  if (isProvided) addHook(project.vite, 'transform', keepAlivePlugin(PLUGIN_NAME, isProvided))
  if (isProvided && options.provider) setProvider(project, workerFile('provider'))
  if (config.browser.enabled) {
    config.setupFiles = [workerFile('entry'), ...config.setupFiles]
    return
  }
  addHook(project.vite, 'resolveId', keepBuiltinNames)
  // Vitest 4's own runner for `vitest bench` cannot run tests, so there ours is the only choice.
  if (!config.runner || project.vitest.mode === 'benchmark') config.runner = workerFile('runner')
  // `detectAsyncLeaks` takes a stack trace for every promise. Vitest 4 reads it from the project, and Vitest 5 from the root.
  if (bench) for (const holder of [config, project.vitest.config]) holder.detectAsyncLeaks = false
  if (bench) checkExecArgv(config.execArgv)
  config.execArgv = [...config.execArgv, WATCHDOG_EXEC_ARG]
}

/** Makes the projects run benchmark files. `optionsOf` gives undefined for a project that is to be left alone. */
export function connectProjects(
  vitest: Vitest,
  bench: boolean,
  providedIn: string[] | undefined,
  optionsOf: (project: TestProject) => BenchmarkRunnerOptions | undefined,
): BenchmarkProject[] {
  const all = vitest.projects.flatMap((project) => {
    const options = bench || !isBenchProject(project) ? optionsOf(project) : undefined
    if (!options) return []
    const isBenchmark = globMatcher(includeOf(options), folderOf(project))
    return [
      {
        project,
        options,
        runtimes: [],
        isBenchmark,
        isProvided: bench ? providedFiles(project, options, providedIn) : undefined,
      },
    ]
  })
  for (const own of all) connectProject(own, leftToOthers(own, all), bench)
  return all
}
