import type { Reporter, TestProject, TestSpecification } from 'vitest/node'
import type { Defaults } from '../../api/registry.ts'
import { describeVitest, dropCoverageOf, setProvider } from '../internals.ts'
import { projectNameOf, type RunContext } from '../run-context.ts'
import { workerFile } from '../serving/benchmark-file.ts'
import { SETTINGS_KEY, type WorkerSettings } from '../worker/settings.ts'
import { userFlags } from './exec-argv.ts'
import type { BenchmarkProject } from './projects.ts'

type RunSettings = Pick<
  WorkerSettings,
  'ide' | 'compileCache' | 'explainIn' | 'threshold' | 'memoryThreshold' | 'countIn' | 'profile' | 'curves'
> &
  Pick<Defaults, 'forcedForks'>

/** Tells the workers what to do, and while any benchmark is among the files, gives each file a worker to itself. */
export class WorkerSetup implements Reporter {
  readonly #projects: BenchmarkProject[]
  readonly #workers: number
  readonly #settings: RunSettings
  readonly #context: RunContext
  readonly #usual = new Map<TestProject, Pick<TestProject['config'], 'maxWorkers' | 'isolate'>>()

  constructor(projects: BenchmarkProject[], context: RunContext, workers: number, settings: RunSettings) {
    this.#context = context
    this.#projects = projects
    this.#workers = workers
    this.#settings = settings
    // Listing tests starts no run.
    this.#provide([])
  }

  #provide(specifications: readonly TestSpecification[]): boolean {
    let any = false
    for (const { project, options, isProvided, runtimes } of this.#projects) {
      const own = specifications.filter((file) => file.project === project).map(({ moduleId }) => moduleId)
      const { warmUpDuration, sampleSize, memory, forks } = options
      const { comparing, history, snapshot, fileCount } = this.#context.preparation
      const provider = !!isProvided && (!!options.provider || own.some(isProvided))
      if (provider) setProvider(project, workerFile('provider'))
      // A commit cannot be measured in place.
      const forcedForks =
        (comparing && !comparing.head.fromWorkingTree) || history
          ? this.#settings.forcedForks || 'auto'
          : this.#settings.forcedForks
      const settings: WorkerSettings = {
        ...this.#settings,
        vitest: describeVitest(project.vitest),
        provider,
        stdoutTaken: this.#context.stdoutTaken,
        root: project.vitest.config.root,
        project: projectNameOf(project),
        files: own.filter((path) => this.#context.isBenchmarkFile(project, path)),
        fileCount,
        defaults: { warmUpDuration, sampleSize, forks, forcedForks },
        runtimes,
        memory,
        countIn: options.count ? this.#settings.countIn : undefined,
        comparing,
        history,
        snapshot,
        flags: userFlags(project),
        coverage: !!project.vitest.config.coverage.enabled || !!project.serializedConfig.coverage.enabled,
      }
      project.provide(SETTINGS_KEY as never, settings as never)
      any ||= settings.files.length > 0
    }
    return any
  }

  onTestRunStart(specifications: readonly TestSpecification[]): void {
    if (!this.#provide(specifications)) return
    for (const project of new Set(specifications.map(({ project }) => project))) {
      dropCoverageOf(project.vitest, this.#context.isBenchmarkFile)
      const { maxWorkers, isolate } = project.config
      if (!this.#usual.has(project)) this.#usual.set(project, { maxWorkers, isolate })
      // In a shared worker, a module that an earlier file has loaded would keep its slow exports.
      Object.assign(project.config, { maxWorkers: this.#workers, isolate: true })
    }
  }

  onTestRunEnd(): void {
    for (const [project, usual] of this.#usual) Object.assign(project.config, usual)
    this.#usual.clear()
  }
}
