import { relative } from 'pathe'
import type { Plugin } from 'vite'
import type { TestProject, Vitest } from 'vitest/node'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { escapeGlob, globMatcher } from '../../common/files/globs.ts'
import { pathWithin } from '../../common/files/paths.ts'
import { PACKAGE_NAME } from '../../common/text/packages.ts'
import { isScript } from '../../scripts/find.ts'
import type { Runtime } from '../../timing/benchmark.ts'
import { WATCHDOG_EXEC_ARG } from '../../timing/limits/watchdog.ts'
import { dependenciesToBundle } from '../browser/vite-config.ts'
import { dropLinkedCopies } from '../internals/runs.ts'
import { addHook, addToSecondBrowserServer, keepBuiltinNames } from '../internals/servers.ts'
import { isBenchProject, majorOf, setProvider } from '../internals/version.ts'
import { type BenchmarkRunnerOptions, includeOf } from '../options.ts'
import { transformBenchmarks, workerFile } from '../serving/benchmark-file.ts'
import { transformForeignFiles } from '../serving/foreign-file.ts'
import { checkExecArgv } from './exec-argv.ts'
import { checkImportable } from './importable.ts'

export interface BenchmarkProject {
  project: TestProject
  options: BenchmarkRunnerOptions
  /** What the `runtime` option names, once it has been checked. */
  runtimes: Runtime[]
  /** A file that `include` matches, or that the command has named although no glob does. */
  isBenchmark(path: string): boolean
  /** One of Vitest's own benchmark files that is to run on this engine. Absent where none can be. */
  isVitestBenchFile: ((path: string) => boolean) | undefined
  /** A file of either kind that has turned out to be a script for another harness. */
  isScript(path: string): boolean
}

/** A script is written for plain Node, so it gets neither the project's test environment nor its setup. */
export const SCRIPT_CONFIG = { environment: 'node', setupFiles: [], globalSetup: [] }

const folderOf = ({ config }: TestProject) => config.dir || config.root

/**
 * Globs of the files that another project runs instead, so that each runs once: a project in a subfolder, or an
 * earlier one in the same folder. A browser project is a separate runtime, so it always runs all its own files.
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

/** In the paths of `providedIn`, the CLI runs Vitest's own benchmark files whatever the `provider` option says. */
function providedFiles(project: TestProject, options: BenchmarkRunnerOptions, providedIn: string[] | undefined) {
  // Our runner is what replaces Vitest 4's `bench`, and in a browser Vitest 4 accepts no custom runner.
  if (project.config.browser.enabled && majorOf(project.vitest.version) === 4) return undefined
  const isVitests = globMatcher(project.config.include, folderOf(project))
  if (options.provider) return isVitests
  return (
    providedIn && ((path: string) => providedIn.some((one) => pathWithin(one, path) !== undefined) && isVitests(path))
  )
}

export function connectProject(own: BenchmarkProject, excluded: string[], bench: boolean): void {
  const { project, options, isBenchmark, isVitestBenchFile, isScript } = own
  const { config } = project
  // Copies: Vitest shares these arrays between projects, and with its defaults.
  config.include = [...config.include, ...includeOf(options)]
  config.exclude = [...config.exclude, ...excluded]
  dropLinkedCopies(project, (path) => isBenchmark(path) || !!isVitestBenchFile?.(path))
  const isOurs = (path: string) => isBenchmark(path) && !isScript(path)
  addHook(project.vite, 'transform', { name: PACKAGE_NAME, transform: transformBenchmarks(isOurs) } as Plugin)
  if (bench && process.env.NODE_ENV === 'production')
    config.env = { ...config.env, NODE_ENV: 'production', MODE: 'production' }
  const transform = transformForeignFiles((path) => !!isVitestBenchFile?.(path), isScript, isOurs)
  addHook(project.vite, 'transform', { name: `${PACKAGE_NAME}:foreign`, transform })
  if (isVitestBenchFile && options.provider) setProvider(project, workerFile('provider'))
  if (config.browser.enabled) {
    config.setupFiles = [workerFile('entry'), ...config.setupFiles]
    addToSecondBrowserServer(project, {
      name: `${PACKAGE_NAME}:browser`,
      config: () => dependenciesToBundle(options, config.dir),
      configResolved: ({ server }) => void server.fs.allow.push(OWN_CODE),
      transform: transformBenchmarks(isOurs),
    })
    return
  }
  addHook(project.vite, 'resolveId', keepBuiltinNames)
  // Vitest 4's own runner for `vitest bench` cannot run tests, so there ours is the only choice.
  if (!config.runner || project.vitest.mode === 'benchmark') {
    config.runner = workerFile('runner')
    checkImportable(config.runner)
  }
  // `detectAsyncLeaks` takes a stack trace per promise. Vitest 4 reads it from the project, and Vitest 5 from the root.
  if (bench) for (const holder of [config, project.vitest.config]) holder.detectAsyncLeaks = false
  if (bench) checkExecArgv(config.execArgv)
  config.execArgv = [...config.execArgv, WATCHDOG_EXEC_ARG]
}

/** Makes the projects run benchmark files. `optionsOf` gives undefined for a project that is to be left alone. */
export function connectProjects(
  vitest: Vitest,
  bench: boolean,
  command: { providedIn: string[]; namedFiles: string[] } | undefined,
  optionsOf: (project: TestProject) => BenchmarkRunnerOptions | undefined,
): BenchmarkProject[] {
  const all = vitest.projects.flatMap((project) => {
    const options = bench || !isBenchProject(project) ? optionsOf(project) : undefined
    if (!options) return []
    const isIncluded = globMatcher(includeOf(options), folderOf(project))
    const isNamed = (path: string) => !!command?.namedFiles.includes(path)
    const isBenchmark = (path: string) => isNamed(path) || isIncluded(path)
    const isVitestBenchFile = bench ? providedFiles(project, options, command?.providedIn) : undefined
    const mayBeScript = (path: string) =>
      !project.config.browser.enabled && (isBenchmark(path) || !!isVitestBenchFile?.(path))
    const kinds = {
      isBenchmark,
      isVitestBenchFile,
      isScript: (path: string) => mayBeScript(path) && isScript(path, isNamed(path)),
    }
    return [{ project, options, runtimes: [], ...kinds }]
  })
  for (const own of all) connectProject(own, leftToOthers(own, all), bench)
  return all
}
