import { selectorOf } from '../api/registry.ts'
import { fingerprintOf } from '../compare/same-code/differences.ts'
import type { PairedSettings } from '../compare/take-pairs.ts'
import { type Benchmark, identityOf, timesFirstCall } from '../engine/benchmark.ts'
import { hashOf } from '../files/hash.ts'
import type { BenchmarkHistory, HistoryPoint } from '../results/history.ts'
import { type Measured, type ProjectFile, reliableCount } from '../results/model.ts'
import { rounded } from '../results/summarise.ts'
import type { Surroundings } from '../run/outcome.ts'
import { type NotFound, type SideLoader, SideSearch } from '../sides/find-side.ts'
import { type SidePlan, withUserPaths } from '../sides/side.ts'
import type { TrialRun } from '../sides/trial-run.ts'
import { CommitSurveyor, type Past } from './commit-surveyor.ts'
import { Journal } from './journal.ts'
import { changesAlong } from './range.ts'
import { Search } from './search.ts'

/** What the workers of `history` are told. */
export interface HistoryPlan {
  snapshot: SidePlan
  /** Stands for how its sides are installed, built and given files. */
  steps: unknown
  isBuilt: boolean
  commits: { sha: string; name: string }[]
  parents: number[]
  points: number
  /** A folder that outlives the run. */
  journals: string
}

export interface HistorianSettings extends PairedSettings {
  plan: HistoryPlan
  place: ProjectFile
  /** Where instructions are to be counted. */
  count: Past['count']
}

/** For the share that is done: about how many more commits than its points a search measures. */
const USUAL_BISECTION = 8

/** The oldest commit, against which all are measured, and a few that the search is among. */
const MOST_OPEN = 4

/** Follows one file's benchmarks through the commits. */
export class Historian {
  readonly #loader: SideLoader
  readonly #settings: HistorianSettings
  /** The commits whose sides are on disk, the last used last, and how the benchmark runs on each. */
  readonly #open = new Map<number, Promise<TrialRun | NotFound>>()
  #changes: string[][] | undefined

  constructor(loader: SideLoader, settings: HistorianSettings) {
    this.#loader = loader
    this.#settings = settings
  }

  /** `measured` is the benchmark's score in the working tree, unless it has failed there. */
  async historyOf(
    benchmark: Benchmark,
    measured: Measured | undefined,
    surroundings: Surroundings,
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
    if (!measured || measured.forks)
      return this.#search(benchmark, empty, surroundings).finally(() => this.#closeAllBut(0))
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
      .find({ benchmark, following: [], isBrief: timesFirstCall(benchmark) })
      .finally(() => search.process.close())
  }

  /** Opens a commit's side, in place of the one that has gone unused longest. */
  async #use(benchmark: Benchmark, commit: number): Promise<TrialRun | NotFound> {
    const known = this.#open.get(commit)
    this.#open.delete(commit)
    await this.#closeAllBut(MOST_OPEN - 1)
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
    { progress, signal }: Surroundings,
  ): Promise<BenchmarkHistory> {
    const settings = { ...this.#settings, threshold: benchmark.threshold ?? this.#settings.threshold }
    const { plan, threshold, place, count, assignment, explainIn } = settings
    const working = await this.#find(benchmark, plan.snapshot)
    if ('unpaired' in working) throw new Error(working.unpaired)
    // A rerun goes on only from measurements that were made in the same way.
    const method = [empty.unit, threshold, plan.steps, assignment.memory, !!explainIn, process.env.NODE_ENV]
    const key = hashOf(fingerprintOf(working, 'whole'), method)
    const journal = new Journal(plan.journals, [place, selectorOf(benchmark), benchmark.runtime], key)
    const shas = plan.commits.map(({ sha }) => sha)
    this.#changes ??= changesAlong(plan.snapshot.repository, shas, plan.parents)
    const past: Past = {
      shas,
      names: plan.commits.map(({ name }) => name),
      changes: this.#changes,
      find: (commit) => this.#use(benchmark, commit),
      isBuilt: plan.isBuilt,
      count: empty.unit === 'instructions' ? count : undefined,
      report(doing) {
        signal?.throwIfAborted()
        journal.save({ ...soFar(), unfinished: true })
        const done = surveyor.margins.size
        progress?.(
          `${benchmark.name}: ${doing}`,
          done / Math.max(done + 2, Math.min(shas.length, plan.points + USUAL_BISECTION)),
        )
      },
    }
    const surveyor = new CommitSurveyor(benchmark, past, journal, settings)
    const search = new Search(surveyor, { length: shas.length, parents: plan.parents, points: plan.points, threshold })
    const pointOf = ({ commit, measuredAt, estimate: { centre } }: Search['points'][number]): HistoryPoint => {
      const margin = surveyor.margins.get(measuredAt) ?? 0
      const [ratio, low, high] = [centre, centre - margin, centre + margin].map((log) => rounded(Math.exp(log))) as [
        number,
        number,
        number,
      ]
      const { bytesPerCall, leakedBytes } = surveyor.memories.get(measuredAt) ?? {}
      return { commit: shas[commit] as string, ratio, low, high, bytesPerCall, leakedBytes }
    }
    const soFar = (): BenchmarkHistory =>
      withUserPaths(
        {
          ...empty,
          points: search.points.map(pointOf),
          steps: surveyor.steps,
          skipped: [...surveyor.failures]
            .sort(([a], [b]) => a - b)
            .map(([commit, reason]) => ({ commit: shas[commit] as string, reason })),
          breaks: search.breaks.map(({ commit, before }) => ({
            commit: shas[commit] as string,
            before: shas[before] as string,
            reason: surveyor.failures.get(commit) ?? '',
          })),
          notes: [...empty.notes, ...surveyor.notes],
        },
        plan.snapshot.scratch,
      )
    await search.run()
    journal.save(soFar())
    return soFar()
  }
}
