import { selectorOf } from '../../api/registry.ts'
import { hashOf } from '../../common/files/hash.ts'
import {
  type BenchmarkHistory,
  type HistoryPoint,
  type Measured,
  type ProjectFile,
  reliableCount,
} from '../../results/model.ts'
import { rounded } from '../../results/summarise.ts'
import type { BenchmarkContext } from '../../scoring/outcome.ts'
import { type Benchmark, identityOf, timesFirstCall } from '../../timing/benchmark.ts'
import { fingerprintOf } from '../same-code/differences.ts'
import { type NotFound, type SideLoader, SideSearch } from '../sides/find-side.ts'
import { type SidePlan, withUserPaths } from '../sides/side.ts'
import type { TrialRun } from '../sides/trial-run.ts'
import type { PairedSettings } from '../take-pairs.ts'
import { Search } from './bisection.ts'
import { CommitMeasurer, type CommitSource } from './commit-measurer.ts'
import { Journal } from './journal.ts'
import { changesAlong } from './range.ts'

/** The input to the workers of the `history` command. */
export interface HistoryPlan {
  snapshot: SidePlan
  /** Identifies the install, build and copy settings of the sides. Only used in the journal's key. */
  steps: unknown
  isBuilt: boolean
  commits: { sha: string; name: string }[]
  parents: number[]
  points: number
  /** A folder that outlives the run. */
  journals: string
}

export interface HistorySettings extends PairedSettings {
  plan: HistoryPlan
  place: ProjectFile
  /** Set only if instructions should be counted. */
  count: CommitSource['count']
}

/** For the progress estimate: roughly how many commits a search measures beyond its initial points. */
const USUAL_BISECTION = 8

/** Sides kept on disk: the oldest commit, which all are measured against, and a few around the current bisection. */
const MAX_OPEN = 4

/** Searches the commit history for each benchmark of one file. */
export class HistorySearch {
  readonly #loader: SideLoader
  readonly #settings: HistorySettings
  /** The trial run of each commit whose side is on disk, least recently used first. */
  readonly #open = new Map<number, Promise<TrialRun | NotFound>>()
  #changes: string[][] | undefined

  constructor(loader: SideLoader, settings: HistorySettings) {
    this.#loader = loader
    this.#settings = settings
  }

  /** `measured` is the benchmark's score in the working tree, unless it has failed there. */
  async historyOf(
    benchmark: Benchmark,
    measured: Measured | undefined,
    context: BenchmarkContext,
  ): Promise<BenchmarkHistory> {
    const { count, place } = this.#settings
    const counts = count && measured && reliableCount(measured) !== undefined
    const empty: BenchmarkHistory = {
      ...place,
      ...identityOf(benchmark),
      unit: counts ? 'instructions' : 'ns',
      points: [],
      steps: [],
      skipped: [],
      notes: [],
    }
    if (count && !counts) empty.notes.push('judged by time, since its count is not reliable')
    if (!measured || measured.forks) return this.#search(benchmark, empty, context).finally(() => this.#closeAllBut(0))
    return { ...empty, notes: ['it cannot run alone in a fresh process, so it cannot run on other commits'] }
  }

  #planOf(commit: number): SidePlan {
    const { snapshot, commits } = this.#settings.plan
    const { sha, name } = commits[commit] as HistoryPlan['commits'][number]
    return { sha, name, repository: snapshot.repository, scratch: snapshot.scratch, label: `${sha.slice(0, 12)}0` }
  }

  async #find(benchmark: Benchmark, plan: SidePlan): Promise<TrialRun | NotFound> {
    const search = new SideSearch(plan, this.#loader)
    return search
      .find({ benchmark, following: [], makesOneCall: timesFirstCall(benchmark) })
      .finally(() => search.process.close())
  }

  /** Opens a commit's side, evicting the least recently used one if necessary. */
  async #use(benchmark: Benchmark, commit: number): Promise<TrialRun | NotFound> {
    const known = this.#open.get(commit)
    this.#open.delete(commit)
    await this.#closeAllBut(MAX_OPEN - 1)
    const found = known ?? this.#find(benchmark, this.#planOf(commit))
    this.#open.set(commit, found)
    return found
  }

  async #closeAllBut(count: number): Promise<void> {
    for (const commit of [...this.#open.keys()].slice(0, Math.max(0, this.#open.size - count))) {
      await this.#loader.close(this.#planOf(commit))
      this.#open.delete(commit)
    }
  }

  async #search(
    benchmark: Benchmark,
    empty: BenchmarkHistory,
    { progress, signal }: BenchmarkContext,
  ): Promise<BenchmarkHistory> {
    const settings = { ...this.#settings, threshold: benchmark.threshold ?? this.#settings.threshold }
    const { plan, threshold, place, count, assignment, explainIn } = settings
    const working = await this.#find(benchmark, plan.snapshot)
    if ('unpaired' in working) throw new Error(working.unpaired)
    // A rerun resumes only from measurements that were made in the same way.
    const method = [empty.unit, threshold, plan.steps, assignment.memory, !!explainIn, process.env.NODE_ENV]
    const key = hashOf(fingerprintOf(working, 'whole'), method)
    const journal = new Journal(plan.journals, [place, selectorOf(benchmark), benchmark.runtime], key)
    const shas = plan.commits.map(({ sha }) => sha)
    this.#changes ??= changesAlong(plan.snapshot.repository, shas, plan.parents)
    const past: CommitSource = {
      shas,
      names: plan.commits.map(({ name }) => name),
      changes: this.#changes,
      find: (commit) => this.#use(benchmark, commit),
      isBuilt: plan.isBuilt,
      count: empty.unit === 'instructions' ? count : undefined,
      report(doing) {
        signal?.throwIfAborted()
        journal.save({ ...soFar(), unfinished: true })
        const done = measurer.margins.size
        const expected = Math.min(shas.length, plan.points + USUAL_BISECTION)
        progress?.(`${benchmark.name}: ${doing}`, done / Math.max(done + 2, expected))
      },
    }
    const measurer = new CommitMeasurer(benchmark, past, journal, settings)
    const search = new Search(measurer, { length: shas.length, parents: plan.parents, points: plan.points, threshold })
    const pointOf = ({ commit, measuredAt, estimate: { centre } }: Search['points'][number]): HistoryPoint => {
      const margin = measurer.margins.get(measuredAt) ?? 0
      const ratioAt = (log: number) => rounded(Math.exp(log))
      const interval = { ratio: ratioAt(centre), low: ratioAt(centre - margin), high: ratioAt(centre + margin) }
      const { bytesPerCall, leakedBytes } = measurer.memories.get(measuredAt) ?? {}
      return { commit: shas[commit] as string, ...interval, bytesPerCall, leakedBytes }
    }
    const soFar = (): BenchmarkHistory =>
      withUserPaths(
        {
          ...empty,
          points: search.points.map(pointOf),
          steps: measurer.steps,
          skipped: [...measurer.failures]
            .sort(([a], [b]) => a - b)
            .map(([commit, reason]) => ({ commit: shas[commit] as string, reason })),
          breaks: search.breaks.map(({ commit, before }) => ({
            commit: shas[commit] as string,
            before: shas[before] as string,
            reason: measurer.failures.get(commit) ?? 'It runs the same code as another commit that fails.',
          })),
          notes: [...empty.notes, ...measurer.notes],
        },
        plan.snapshot.scratch,
      )
    await search.run()
    journal.save(soFar())
    return soFar()
  }
}
