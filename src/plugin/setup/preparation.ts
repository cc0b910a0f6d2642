// Runs once before anything is measured: builds the working tree, or else creates the sides.

import { createRequire } from 'node:module'
import { dirname, join, relative } from 'pathe'
import type { TestSpecification, Vitest } from 'vitest/node'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { UsageError } from '../../common/errors/usage-error.ts'
import { pathWithin, realPath } from '../../common/files/paths.ts'
import { scratchFolder } from '../../common/files/scratch.ts'
import { oneLine } from '../../common/text/layout.ts'
import { PACKAGE_NAME } from '../../common/text/packages.ts'
import type { HistoryPlan } from '../../compare/history/history-search.ts'
import type { Range } from '../../compare/history/range.ts'
import type { ComparisonPlan } from '../../compare/matching.ts'
import type { RefSettings } from '../../compare/ref-comparison.ts'
import { pathsNamedBy } from '../../compare/sides/copies.ts'
import { equalsWorkingTree, type Side, type SideSettings, type SideSource } from '../../compare/sides/side.ts'
import type { FileHashes } from '../../compare/sides/side-files.ts'
import { type Env, runStep, type Step } from '../../forks/run-step.ts'
import { replaceWorkers } from '../internals/runs.ts'
import { describeVitest } from '../internals/version.ts'
import type { VitestStart } from '../sides/protocol.ts'
import { SideRunner } from '../sides/side-runner.ts'
import type { BenchmarkProject } from './projects.ts'

/** What the command asks to be compared. */
export interface ComparisonRequest extends Pick<ComparisonPlan, 'onlyChanged' | 'precision' | 'isWatched'> {
  against: string
  /** The base, and the head where that is a commit too. */
  sides: SideSource[]
  revisions: RefSettings['revisions']
  scratch: string
  allowUncompared?: boolean | undefined
}

export interface HistoryRequest extends Pick<HistoryPlan, 'points' | 'journals'> {
  range: Range
  scratch: string
}

export interface PreparationSettings {
  /** Each `cwd` is absolute. */
  builds: Step[]
  copies: { glob: string; cwd: string }[]
  install: string | false | undefined
  env: Env
  request: ComparisonRequest | undefined
  history: HistoryRequest | undefined
  /** How the command has started Vitest, and the files and folders that it was given. */
  start: VitestStart | undefined
  paths: string[]
  /** Throws for a project that cannot do what the run asks of its files. */
  check(project: BenchmarkProject): void
}

/** The commits that identify a run's results: the base and the head, or the two ends of a history. */
export function commitsOfRun({ request, history }: Pick<PreparationSettings, 'request' | 'history'>): string[] {
  const range = history?.range.commits ?? []
  const ends = [request?.sides[0]?.sha, request?.revisions?.head?.commit, range[0]?.commit, range.at(-1)?.commit]
  return ends.filter((commit) => commit !== undefined)
}

export class Preparation {
  /** These fields are set by `run`. */
  comparisonPlan: ComparisonPlan | undefined
  history: HistoryPlan | undefined
  snapshot: Side | undefined
  working: FileHashes | undefined
  fileCount = 0
  readonly notes: string[] = []
  readonly #vitest: Vitest
  readonly #projects: BenchmarkProject[]
  readonly #settings: PreparationSettings
  #done: Promise<void> | undefined

  constructor(vitest: Vitest, projects: BenchmarkProject[], settings: PreparationSettings) {
    this.#vitest = vitest
    this.#projects = projects
    this.#settings = settings
  }

  /** Builds only once in watch mode, since a build's output would trigger the next run. Throws if the build fails. */
  run(files: readonly TestSpecification[]): Promise<void> {
    this.#done ??= this.#run(files)
    return this.#done
  }

  readonly #progress = (text: string) => this.#vitest.logger.errorStream.write(`${oneLine(text)}\n`)

  async #run(files: readonly TestSpecification[]): Promise<void> {
    this.fileCount = files.length
    const { request, history, builds, env } = this.#settings
    if (this.#vitest.config.mergeReports || files.length === 0) return
    for (const own of this.#projects)
      if (files.some(({ project }) => project === own.project)) this.#settings.check(own)
    const repository = request?.sides[0]?.repository ?? history?.range.repository
    if (repository) return this.#makeSides(repository, (request ?? history)?.scratch as string, files)
    for (const { command, cwd } of builds)
      await runStep(command, {
        title: 'Building the working tree',
        cwd,
        env,
        scratch: scratchFolder(),
        progress: this.#progress,
      })
  }

  #sideSettings(repository: string, files: readonly TestSpecification[]): SideSettings {
    const { request, builds, copies, install, env, paths } = this.#settings
    const { manifest } = describeVitest(this.#vitest)
    const outside = files.find(({ moduleId }) => !pathWithin(repository, moduleId))
    if (outside) throw new UsageError(`${outside.moduleId} is outside the repository, so no commit can run it.`)
    return {
      // Some file systems store timestamps with a resolution of two seconds.
      time: 2000 * Math.floor(Date.now() / 2000),
      cwd: relative(repository, realPath('.')),
      env,
      install,
      builds: builds.map(({ command, cwd }) => ({ command, cwd: relative(repository, cwd) })),
      copies: copies.flatMap(({ glob, cwd }) => pathsNamedBy(glob, cwd)),
      benchmarkFiles: [...new Set(files.map(({ moduleId }) => relative(repository, moduleId)))],
      isBenchmarkFile: (file) =>
        this.#projects.some(
          (own) => own.isBenchmark(join(repository, file)) || own.isVitestBenchFile?.(join(repository, file)),
        ),
      isAskedFor: (file) => paths.some((named) => pathWithin(named, join(repository, file)) !== undefined),
      tools: {
        vitest: dirname(manifest),
        vite: dirname(createRequire(manifest).resolve('vite/package.json')),
        [PACKAGE_NAME]: join(OWN_CODE, '..'),
      },
      isWatched: !!request?.isWatched,
    }
  }

  async #makeSides(repository: string, scratch: string, files: readonly TestSpecification[]): Promise<void> {
    const { request, history, start } = this.#settings
    const settings = this.#sideSettings(repository, files)
    const runner = new SideRunner(this.#vitest, this.#projects, start as VitestStart, repository, settings)
    const [base, head] =
      request?.sides.map((source, index) => ({ ...source, scratch, label: index === 0 ? 'base0' : 'head0' })) ?? []
    const name = base && !head ? 'the head' : 'the working tree'
    const tree = { name, sha: '', repository, fromWorkingTree: {}, scratch, label: 'tree0' }
    const run = (some: TestSpecification[]) => runner.run(some, commitsOfRun(this.#settings), head ? undefined : base)
    replaceWorkers(this.#vitest, run, () => runner.close())
    const opened = await runner.open([tree, base ?? [], head ?? []].flat()).finally(() => {
      this.working = runner.maker.working
    })
    const [snapshot, ...others] = opened.map(({ side }) => side) as [Side, ...Side[]]
    this.snapshot = snapshot
    // A version that cannot be installed is a mistake in the command, and no benchmark could be compared with it.
    if (base?.fromWorkingTree?.published && others[0]?.failure) throw new Error(others[0].failure)
    this.notes.push(...others.flatMap(({ notes }) => notes))
    if (request && base) {
      const { onlyChanged, precision, isWatched } = request
      const areEqual = !head && equalsWorkingTree(others[0] as Side)
      this.comparisonPlan = { base, head: head ?? tree, onlyChanged, precision, isWatched, areEqual }
      if (areEqual) this.notes.push(`Nothing differs between ${base.name} and the working tree.`)
      if (areEqual) this.#progress(this.notes.at(-1) as string)
    }
    if (history) {
      const { range, points, journals } = history
      const commits = range.commits.map(({ commit, tag }) => ({ sha: commit, name: tag ?? commit.slice(0, 8) }))
      const steps = [settings.builds, settings.install, settings.copies]
      this.history = {
        snapshot: tree,
        steps,
        isBuilt: settings.builds.length > 0,
        commits,
        parents: range.parents,
        points,
        journals,
      }
    }
  }
}
