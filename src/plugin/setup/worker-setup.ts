import type { Reporter, TestProject, TestSpecification } from 'vitest/node'
import type { Defaults } from '../../api/registry.ts'
import { scratchFolder } from '../../common/files/scratch.ts'
import { addMeasureCommand } from '../browser/measure-command.ts'
import { hasFreshPages } from '../browser/provider.ts'
import { dropCoverageOf } from '../internals/runs.ts'
import { describeVitest, setProvider } from '../internals/version.ts'
import { projectNameOf, type RunContext } from '../run-context.ts'
import { workerFile } from '../serving/benchmark-file.ts'
import { SETTINGS_KEY, type WorkerSettings } from '../worker/settings.ts'
import { userFlags } from './exec-argv.ts'
import { type BenchmarkProject, SCRIPT_CONFIG } from './projects.ts'

type RunSettings = Pick<
  WorkerSettings,
  'ide' | 'compileCache' | 'explainIn' | 'threshold' | 'memoryThreshold' | 'countIn' | 'profile' | 'curves' | 'lists'
> &
  Pick<Defaults, 'forcedForks'> & { scriptArgs: string[] }

/** Sends the workers their settings and, in a run that has benchmarks, gives each file its own worker. */
export class WorkerSetup implements Reporter {
  readonly #projects: BenchmarkProject[]
  readonly #workers: number
  readonly #settings: RunSettings
  readonly #context: RunContext
  readonly #original = new Map<TestProject, Partial<TestProject['config']>>()
  #scratch: string | undefined

  constructor(projects: BenchmarkProject[], context: RunContext, workers: number, settings: RunSettings) {
    this.#context = context
    this.#projects = projects
    this.#workers = workers
    this.#settings = settings
    // Listing tests starts no run, so the workers need settings before `onTestRunStart`.
    this.#provide([])
  }

  #provide(specifications: readonly TestSpecification[]): boolean {
    let any = false
    for (const { project, options, isVitestBenchFile, isScript, runtimes } of this.#projects) {
      const own = specifications.filter((file) => file.project === project).map(({ moduleId }) => moduleId)
      const { warmUpDuration, sampleSize, memory, forks } = options
      const { comparisonPlan, history, snapshot, fileCount } = this.#context.preparation
      const provider = !!isVitestBenchFile && (!!options.provider || own.some(isVitestBenchFile))
      if (provider) setProvider(project, workerFile('provider'))
      // A commit cannot be measured in place.
      const forcedForks =
        (comparisonPlan && !comparisonPlan.head.fromWorkingTree) || history
          ? this.#settings.forcedForks || 'auto'
          : this.#settings.forcedForks
      const scripts = own.filter(isScript)
      if (scripts.length > 0) this.#scratch ??= scratchFolder()
      const { scriptArgs: args, ...ofRun } = this.#settings
      const settings: WorkerSettings = {
        ...ofRun,
        script: this.#scratch
          ? { files: scripts, areAll: scripts.length === own.length, args, scratch: this.#scratch }
          : undefined,
        vitest: describeVitest(project.vitest),
        provider,
        stdoutTaken: this.#context.stdoutTaken,
        root: project.vitest.config.root,
        project: projectNameOf(project),
        files: own.filter((path) => this.#context.isBenchmarkFile(project, path)),
        fileCount,
        defaults: { warmUpDuration, sampleSize, forks, forcedForks },
        runtimes,
        hasFreshPages: hasFreshPages(project),
        memory,
        countIn: options.count ? this.#settings.countIn : undefined,
        comparisonPlan,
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

  async onTestRunStart(specifications: readonly TestSpecification[]): Promise<void> {
    this.prepare(specifications)
    // In a comparison, a side's Vitest runs the files.
    if (this.#context.preparation.snapshot) return
    const ours = specifications.filter(({ project, moduleId }) => this.#context.isBenchmarkFile(project, moduleId))
    for (const { project } of ours) if (hasFreshPages(project)) await addMeasureCommand(project)
  }

  prepare(specifications: readonly TestSpecification[]): void {
    if (!this.#provide(specifications)) return
    for (const project of new Set(specifications.map(({ project }) => project))) {
      dropCoverageOf(project.vitest, this.#context.isBenchmarkFile)
      const { maxWorkers, isolate, environment, setupFiles, globalSetup, sequence } = project.config
      if (!this.#original.has(project))
        this.#original.set(project, { maxWorkers, isolate, environment, setupFiles, globalSetup, sequence })
      const own = this.#projects.find((one) => one.project === project)
      if (specifications.every((file) => file.project !== project || own?.isScript(file.moduleId)))
        Object.assign(project.config, SCRIPT_CONFIG)
      // In a shared worker, a module that an earlier file loaded would keep its slow, unflattened exports.
      Object.assign(project.config, { maxWorkers: this.#workers, isolate: true })
      // Vitest runs a browser project in parallel with the others of its `groupOrder`, so it gets a group of its own.
      const orders = project.vitest.projects.map(({ config }) => config.sequence.groupOrder)
      if (project.config.browser.enabled) project.config.sequence = { ...sequence, groupOrder: Math.max(...orders) + 1 }
    }
  }

  onTestRunEnd(): void {
    for (const [project, original] of this.#original) Object.assign(project.config, original)
    this.#original.clear()
  }
}
