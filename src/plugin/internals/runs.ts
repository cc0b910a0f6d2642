import { resolve } from 'pathe'
import type { Plugin } from 'vite'
import type { TestProject, TestSpecification, Vitest } from 'vitest/node'
import { realPath } from '../../common/files/paths.ts'
import { majorOf, STARTED_BY_COMMAND } from './version.ts'

/** Vitest's search follows links, and finds a file in a linked folder under both of its paths. */
export function dropLinkedCopies(project: TestProject, isOurs: (path: string) => boolean): void {
  const glob = project.globTestFiles.bind(project)
  project.globTestFiles = async (...filters) => {
    const found = await glob(...filters)
    const seen = new Set(found.testFiles.filter((path) => realPath(path) === path))
    const isFirst = (path: string) => {
      const real = realPath(path)
      const isNew = real === path || !seen.has(real)
      seen.add(real)
      return isNew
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
    // Vitest would cache the files' durations in the user's node_modules, and Vitest 5 their modules too.
    cache: false as const,
    coverage: { enabled: false },
  }
  if (majorOf(node.version) === 4) return node.createVitest('benchmark', shared, { plugins })
  return node.createVitest('test', { ...shared, benchmarkOnly: true, fsModuleCache: false } as object, { plugins })
}

/** Calls the reporters' `onInit`, and runs nothing. The method was renamed within 4.1. */
export function initialise(vitest: Vitest): Promise<void> {
  // `_standalone` would open each project's browser, which a comparison never uses.
  for (const project of vitest.projects) Object.assign(project, { _standalone: async () => {} })
  return (vitest.standalone ?? vitest.init).call(vitest)
}

/** Runs the files of this shard. Vitest 4 picks them as it runs, and Vitest 5 beforehand. */
export async function runFiles(vitest: Vitest, files: TestSpecification[]) {
  const sharding = vitest as { _shardSpecifications?(files: TestSpecification[]): Promise<TestSpecification[]> }
  return vitest.runTestSpecifications((await sharding._shardSpecifications?.(files)) ?? files, true)
}

interface RunInternals {
  _testRun: Record<string, (...args: unknown[]) => Promise<unknown>>
  initializeGlobalSetup(files: TestSpecification[]): Promise<void>
}

export const internalsOf = (vitest: Vitest) => vitest as unknown as RunInternals

export const runGlobalSetup = (vitest: Vitest, file: TestSpecification): Promise<void> =>
  internalsOf(vitest).initializeGlobalSetup([file])

/** Replaces Vitest's worker pool with `run`, which gets this shard's files, and skips the global setup. */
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

/** Sends some files to `run`, after Vitest's workers have run the others. Vitest creates its pool lazily. */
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
      // Watch mode picks the files to rerun from their imports, which Vitest learns only by loading them.
      if (vitest.config.watch) await own.collectTests(diverted, invalidated)
      await run(diverted)
    },
  })
  const set = (own: Pool | undefined) => {
    pool = own && diverting(own)
  }
  Object.defineProperty(vitest, 'pool', { configurable: true, get: () => pool, set })
}

/** In watch mode, Ctrl-C makes the workers skip the remaining tests. */
export const isCancelling = (vitest: Vitest): boolean => !!(vitest as { isCancelling?: boolean }).isCancelling

interface CoverageSink {
  onAfterSuiteRun(meta: { testFiles: string[]; projectName?: string }): unknown
}

const filtered = new WeakSet<CoverageSink>()

/** Makes the coverage provider, if there is one, ignore the coverage from the given files. */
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
