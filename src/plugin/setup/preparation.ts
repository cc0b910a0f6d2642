// What happens once before anything is measured: the working tree's build, and the making of the other sides.

import { join, relative, resolve } from 'pathe'
import type { TestSpecification, Vitest } from 'vitest/node'
import type { RefSettings } from '../../compare/ref-comparison.ts'
import type { Comparing } from '../../compare/sides.ts'
import { fileHash, hashOf } from '../../files/hash.ts'
import { realPath, within } from '../../files/paths.ts'
import { scratchFolder } from '../../files/scratch.ts'
import type { HistoryPlan } from '../../history/historian.ts'
import type { Range } from '../../history/range.ts'
import { runStep, type Step } from '../../process/run-step.ts'
import { withoutTakenToken } from '../../reporters/github/token.ts'
import { openSide } from '../../sides/open-side.ts'
import { locateFiles } from '../../sides/plan.ts'
import { equalsWorkingTree, type SidePlan, type SideSource, SNAPSHOT, sideTime } from '../../sides/side.ts'
import { oneLine } from '../../text/layout.ts'
import { serveSides } from '../serving/side-plugin.ts'
import type { BenchmarkProject } from './projects.ts'

/** What the command asks to be compared. */
export interface ComparisonRequest extends Pick<Comparing, 'onlyChanged' | 'precision'> {
  against: string
  /** The base, and the head where that is a commit too. */
  sides: SideSource[]
  revisions: RefSettings['revisions']
  scratch: string
  allowUncompared?: boolean | undefined
  /** In a watch, the time of the sides' files, which is the same for every save. */
  watchTime?: number
}

export interface HistoryRequest extends Pick<HistoryPlan, 'points' | 'journals'> {
  range: Range
  scratch: string
}

export interface PreparationSettings {
  /** Each `cwd` is absolute. */
  builds: Step[]
  install: string | false | undefined
  env: Record<string, string | undefined>
  request: ComparisonRequest | undefined
  history: HistoryRequest | undefined
  /** The files and folders that the command was given. */
  paths: string[]
}

export class Preparation {
  /** Known once the files are. */
  comparing: Comparing | undefined
  history: HistoryPlan | undefined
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

  /** In watch mode it builds only once, since a build's output would start the next run. Throws where the build fails. */
  run(files: readonly TestSpecification[]): Promise<void> {
    this.#done ??= this.#run(files)
    return this.#done
  }

  async #run(files: readonly TestSpecification[]): Promise<void> {
    this.#settings.env = withoutTakenToken(this.#settings.env)
    const { request, history, builds, env } = this.#settings
    const progress = (text: string) => this.#vitest.logger.errorStream.write(`${oneLine(text)}\n`)
    const plans = this.#plan(files)
    if (this.#vitest.config.mergeReports || files.length === 0) return
    const scratch = (request ?? history)?.scratch
    for (const { command, cwd } of builds)
      await runStep(command, {
        title: 'Building the working tree',
        cwd,
        env,
        scratch: scratch ?? scratchFolder(),
        progress,
      })
    for (const plan of plans) {
      const side = await openSide(plan, false, progress)
      // A version that cannot be installed is a mistake in the command, and no benchmark could be compared with it.
      if (side.fromWorkingTree?.published && side.failure) throw new Error(side.failure)
      if (plan === this.comparing?.base && this.comparing.head.fromWorkingTree && equalsWorkingTree(side)) {
        const note = `Nothing differs between ${side.name} and the working tree.`
        progress(note)
        this.notes.push(note)
      }
      const edited = Object.keys(side.ownTexts)
      const config = this.#configFiles(side.repository).filter((file) => side.changed.includes(file))
      if (this.comparing && config.length > 0) this.comparing.onlyChanged = false
      this.notes.push(
        ...side.notes,
        ...edited.map(
          (file) =>
            `${file} differs from ${side.name}'s. Where both sides ran today's version, only changes in what it uses are measured.`,
        ),
        ...config.map((file) => `${file} differs from ${side.name}'s, and both sides ran with today's.`),
      )
    }
    if (scratch) serveSides(scratch, this.#projects)
  }

  /** Gives the sides that are to be made at once, the snapshot first. */
  #plan(specifications: readonly TestSpecification[]): SidePlan[] {
    const { request, history, install, env, paths } = this.#settings
    const [repository, scratch] = [
      request?.sides[0]?.repository ?? history?.range.repository,
      (request ?? history)?.scratch,
    ]
    if (!repository || !scratch) return []
    const files = specifications.flatMap(({ moduleId }) => within(repository, moduleId) ?? [])
    const builds = this.#settings.builds.map(({ command, cwd }) => ({ command, cwd: relative(repository, cwd) }))
    const shared = {
      scratch,
      cwd: relative(repository, realPath('.')),
      env,
      install,
      time: request?.watchTime ?? sideTime(),
      isWatched: !!request?.watchTime,
    }
    const wouldRun = (file: string) => {
      const path = join(repository, file)
      const isBenchmark = this.#projects.some((own) => own.isBenchmark(path) || own.isProvided?.(path))
      return isBenchmark && (paths.length === 0 || paths.some((named) => within(named, path) !== undefined))
    }
    const planOf = (source: SideSource, label: string, steps = builds): SidePlan => ({
      ...source,
      ...shared,
      ...locateFiles({ ...source, scratch }, files, wouldRun),
      label,
      builds: steps,
    })
    const [base, head] = request?.sides.map((source, index) => planOf(source, index === 0 ? 'base0' : 'head0')) ?? []
    const workingTree = { name: 'the head', sha: '', repository, fromWorkingTree: {} }
    // Where it is not measured, the snapshot only shows what a benchmark needs, and borrows the working tree's build.
    const snapshot = planOf(workingTree, SNAPSHOT, base && !head ? builds : [])
    if (request && base)
      this.comparing = {
        base,
        head: head ?? snapshot,
        snapshot,
        onlyChanged: request.onlyChanged,
        precision: request.precision,
        config: hashOf(this.#configFiles(repository).map((file) => fileHash(join(repository, file)))),
      }
    if (history) {
      const commits = history.range.commits.map(({ commit, tag }) => ({ sha: commit, name: tag ?? commit.slice(0, 8) }))
      this.history = {
        snapshot,
        builds,
        commits,
        parents: history.range.parents,
        points: history.points,
        journals: history.journals,
      }
    }
    return [snapshot, base, head].filter((plan) => plan !== undefined)
  }

  /** Both sides run under today's config and global setup, so no trial run can show that those have changed. */
  #configFiles(repository: string): string[] {
    const files = this.#projects.flatMap(({ project }) => [
      ...[project.vite, project.vitest.vite].flatMap(({ config }) =>
        [config.configFile ?? [], config.configFileDependencies].flat(),
      ),
      ...[project.config.globalSetup].flat(),
    ])
    return [...new Set(files.flatMap((path) => within(repository, resolve(path)) ?? []))]
  }
}
