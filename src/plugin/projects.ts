import { relative } from 'pathe'
import { createFilter, type Plugin } from 'vite'
import type { TestProject, Vitest } from 'vitest/node'
import { UsageError } from '../results/usage-error.ts'
import { WATCHDOG_EXEC_ARG } from '../sampling/watchdog.ts'
import { addHook, isBenchProject, majorOf, setProvider } from './internals.ts'
import { type BenchmarkRunnerOptions, includeOf } from './options.ts'
import { transformBenchmarks, workerFile } from './transform.ts'

export const PLUGIN_NAME = 'vitest-benchmark-runner'

export interface BenchmarkProject {
  project: TestProject
  options: BenchmarkRunnerOptions
  isBenchmark(path: string): boolean
}

const folderOf = ({ config }: TestProject) => config.dir || config.root

const escapeGlob = (path: string) => path.replace(/[()[\]{}*?!+@|]/g, '\\$&')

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

function connect({ project, options, isBenchmark }: BenchmarkProject, excluded: string[], bench: boolean): void {
  const { config } = project
  // Copies: Vitest shares these arrays between projects, and with its defaults.
  config.include = [...config.include, ...includeOf(options)]
  config.exclude = [...config.exclude, ...excluded]
  addHook(project.vite, 'transform', { name: PLUGIN_NAME, transform: transformBenchmarks(isBenchmark) } as Plugin)
  if (options.provider && bench) {
    if (majorOf(project.vitest.version) < 5)
      throw new UsageError('benchmarkRunner(): the option "provider" needs Vitest 5.')
    setProvider(project, workerFile('provider'))
  }
  if (config.browser.enabled) {
    config.setupFiles = [workerFile('entry'), ...config.setupFiles]
    return
  }
  // Vitest 4's own runner for `vitest bench` cannot run tests, so there ours is the only choice.
  if (!config.runner || project.vitest.mode === 'benchmark') config.runner = workerFile('runner')
  // It takes a stack trace for every promise. Vitest 4 reads it from the project, and Vitest 5 from the root.
  if (bench) for (const holder of [config, project.vitest.config]) holder.detectAsyncLeaks = false
  config.execArgv = [...config.execArgv, WATCHDOG_EXEC_ARG]
}

/** Makes the projects run benchmark files. `optionsOf` gives undefined for a project that is to be left alone. */
export function connectProjects(
  vitest: Vitest,
  bench: boolean,
  optionsOf: (project: TestProject) => BenchmarkRunnerOptions | undefined,
): BenchmarkProject[] {
  const all = vitest.projects.flatMap((project) => {
    const options = bench || !isBenchProject(project) ? optionsOf(project) : undefined
    return options
      ? [{ project, options, isBenchmark: createFilter(includeOf(options), null, { resolve: folderOf(project) }) }]
      : []
  })
  for (const own of all) connect(own, leftToOthers(own, all), bench)
  return all
}
