// Measures one benchmark on the commits that the search picks, with the same sides and pairs as `compare`.

import { oneLineMessage } from '../../common/errors/error-info.ts'
import { pathWithin } from '../../common/files/paths.ts'
import { isLockFile } from '../../common/packages/managers.ts'
import { isManifest } from '../../common/packages/manifest.ts'
import type { Target } from '../../forks/protocol.ts'
import type { Change, HistoryStep, Memory } from '../../results/model.ts'
import { mean } from '../../stats/basics.ts'
import type { Benchmark } from '../../timing/benchmark.ts'
import { answersOf, resultDifference } from '../answers.ts'
import type { Count } from '../count/count.ts'
import { countedChange } from '../counted-change.ts'
import { explain } from '../explain.ts'
import { compareTrialRuns, type Matched, sideCaveats } from '../matching.ts'
import { compareMemory, memoryOf } from '../memory.ts'
import { memoryChange } from '../memory-verdict.ts'
import { pairedChange, ratioEstimate } from '../paired-change.ts'
import { fingerprintOf } from '../same-code/differences.ts'
import { filesUsedBy } from '../sides/audit.ts'
import type { NotFound } from '../sides/find-side.ts'
import type { TrialRun } from '../sides/trial-run.ts'
import {
  BaseError,
  blameBase,
  type PairedSettings,
  rulesFor,
  takeFixedPairs,
  takePairsUntilVerdict,
} from '../take-pairs.ts'
import { bothTimes } from '../verdict.ts'
import type { LogRatio, Measurer } from './bisection.ts'
import type { Journal } from './journal.ts'

export interface CommitSource {
  shas: string[]
  /** Each commit's tag, or its short hash. */
  names: string[]
  /** The files that each commit has changed. */
  changes: string[][]
  /** Makes the commit's side, unless it is already on disk, and does the benchmark's trial run there. */
  find(commit: number): Promise<TrialRun | NotFound>
  isBuilt: boolean
  /** Set only if the benchmark is judged by instruction counts. Returns undefined for an unreliable count. */
  count: ((target: Target, benchmark: Benchmark) => Promise<Count | undefined>) | undefined
  /** Reports progress before each step, with a description of that step. */
  report(doing: string): void
}

/** The pairs that each level of effort adds to a point. */
const PAIRS = [4, 4, 8]

const changeInCount = (base: Count, { instructions, spread }: Count, threshold: number): Change =>
  countedChange(base.instructions, base.spread, { instructions, instructionSpread: spread }, threshold)

export class CommitMeasurer implements Measurer {
  readonly steps: HistoryStep[] = []
  readonly failures = new Map<number, string>()
  readonly notes = new Set<string>()
  /** Half the width of each measured commit's 95% interval, as a log. */
  readonly margins = new Map<number, number>()
  readonly memories = new Map<number, Memory>()
  readonly #benchmark: Benchmark
  readonly #commits: CommitSource
  readonly #journal: Journal
  readonly #settings: PairedSettings
  /** The first commit that was seen to run each version of the code. */
  readonly #firstCommits = new Map<string, number>()
  readonly #usedPaths = new Set<string>()
  /** The benchmark uses files that cannot be tracked, or build output, so any commit may affect it. */
  #mayUseAnything = false

  constructor(benchmark: Benchmark, commits: CommitSource, journal: Journal, settings: PairedSettings) {
    this.#benchmark = benchmark
    this.#commits = commits
    this.#journal = journal
    // The working tree's `check` of the result need not pass on a past commit.
    this.#settings = { ...settings, assignment: { ...settings.assignment, skipsCheck: true } }
  }

  /** Throws where the commit cannot run. */
  async #sideOf(commit: number): Promise<TrialRun> {
    const found = await this.#commits.find(commit)
    if ('unpaired' in found || found.failure)
      throw new Error('unpaired' in found ? found.unpaired : found.failure?.reason)
    return found
  }

  async #match(base: number, head: number): Promise<Matched> {
    return compareTrialRuns(await this.#sideOf(base).catch(blameBase), await this.#sideOf(head))
  }

  /** Records a failure against `commit`, or against `base` if it is a `BaseError`. */
  async #attempt<T>(doing: string, commit: number, base: number, work: () => Promise<T>): Promise<T | undefined> {
    this.#commits.report(`${doing} ${this.#commits.names[commit]}`)
    try {
      return await work()
    } catch (error) {
      this.failures.set(error instanceof BaseError ? base : commit, (error as Error).message || oneLineMessage(error))
      return undefined
    }
  }

  fingerprint(commit: number): Promise<string | undefined> {
    return this.#attempt('looking at', commit, commit, async () => {
      const look = await this.#journal.remember(['look', commit], async () => {
        const run = await this.#sideOf(commit)
        const { side } = run
        return {
          fingerprint: fingerprintOf(run, 'run'),
          paths: filesUsedBy(run).flatMap((path) => pathWithin(side.folder, path) ?? []),
          isOpaque: run.opaque,
          caveats: sideCaveats(run).map((caveat) => caveat.replaceAll(side.name, 'a commit')),
        }
      })
      for (const path of look.paths) this.#usedPaths.add(path)
      for (const caveat of look.caveats) this.notes.add(caveat)
      this.#mayUseAnything ||= look.isOpaque || this.#commits.isBuilt
      const first = this.#firstCommits.get(look.fingerprint) ?? commit
      this.#firstCommits.set(look.fingerprint, first)
      const isSame = !look.isOpaque && (first === commit || (await this.#timesAlike(first, commit)))
      return isSame ? look.fingerprint : String(commit)
    })
  }

  /** Running the same code does not prove the same speed, so it is still checked, usually with a single pair. */
  #timesAlike(first: number, commit: number): Promise<boolean> {
    return this.#journal.remember(['alike', first, commit], async () => {
      const match = await this.#match(first, commit)
      const { costs } = await takePairsUntilVerdict(this.#benchmark, match, this.#settings)
      return pairedChange(costs, rulesFor(match, this.#settings)).verdict === 'same'
    })
  }

  touches(commit: number): boolean {
    const isUsed = (file: string) =>
      [...this.#usedPaths].some((path) => `${file}/`.startsWith(`${path}/`) || path.startsWith(`${file}/`))
    const changes = this.#commits.changes[commit] ?? []
    return changes.some((file) => this.#mayUseAnything || isManifest(file) || isLockFile(file) || isUsed(file))
  }

  #countOf(commit: number): Promise<Count> {
    return this.#journal.remember(['count', commit], () => this.#countAfresh(commit))
  }

  async #countAfresh(commit: number): Promise<Count> {
    const count = await this.#commits.count?.((await this.#sideOf(commit)).target, this.#benchmark)
    if (!count) throw new Error('Its count of instructions is not reliable.')
    return count
  }

  async measure(commit: number, oldest: number, effort: number): Promise<LogRatio | undefined> {
    const doing = effort > 0 ? 'taking more pairs of' : 'measuring'
    const estimate = await this.#attempt(doing, commit, oldest, () => this.#estimate(commit, oldest, effort))
    const failure = this.failures.get(oldest)
    if (estimate || failure === undefined) return estimate
    throw new Error(
      `Start the range later. It is measured against ${this.#commits.names[oldest]}, which fails: ${failure}`,
    )
  }

  async #estimate(commit: number, oldest: number, effort: number): Promise<LogRatio> {
    const { assignment, threshold } = this.#settings
    if (assignment.memory) {
      await this.#measureMemory(oldest).catch(blameBase)
      await this.#measureMemory(commit)
    }
    if (this.#commits.count) {
      const [base, head] = [await this.#countOf(oldest).catch(blameBase), await this.#countOf(commit)]
      const { ratio, high } = changeInCount(base, head, threshold)
      this.margins.set(commit, Math.log(high / ratio))
      return { centre: Math.log(ratio), error: Math.log(high / ratio) / 2 }
    }
    const costs = []
    for (const [level, count] of PAIRS.slice(0, effort + 1).entries()) {
      const take = async () =>
        (await takeFixedPairs(this.#benchmark, await this.#match(oldest, commit), this.#settings, count)).costs
      costs.push(...(await this.#journal.remember(['pairs', oldest, commit, level], take)))
    }
    const { margin, ...estimate } = ratioEstimate(costs, 0.05)
    this.margins.set(commit, margin)
    return estimate
  }

  async #measureMemory(commit: number): Promise<void> {
    const take = async () => memoryOf(this.#benchmark, (await this.#sideOf(commit)).target, this.#settings.assignment)
    this.memories.set(commit, await this.#journal.remember(['memory', commit], take))
  }

  differ(one: number, other: number): boolean {
    const [a, b] = [this.memories.get(one), this.memories.get(other)]
    const { threshold } = this.#settings
    if (!a || !b) return false
    return memoryChange(a, b, threshold).verdict !== 'same' || memoryChange(b, a, threshold).verdict !== 'same'
  }

  async #compare(before: number, after: number): Promise<Change> {
    const { assignment, threshold } = this.#settings
    const match = await this.#match(before, after)
    const caveats = [...match.caveats]
    let change: Change
    let headNs: number | undefined
    if (this.#commits.count) {
      const [base, head] = [await this.#countAfresh(before).catch(blameBase), await this.#countAfresh(after)]
      change = changeInCount(base, head, threshold)
    } else {
      const rules = rulesFor(match, this.#settings)
      const { costs, ...pair } = await takePairsUntilVerdict(this.#benchmark, match, this.#settings)
      headNs = mean(costs.map(({ head }) => head))
      change = { ...pairedChange(costs, rules), ...bothTimes(mean(costs.map(({ base }) => base)), headNs) }
      const different = resultDifference(answersOf(pair.base), answersOf(pair.head))
      if (different) caveats.push(different)
    }
    if (assignment.memory) change.memory = (await compareMemory(this.#benchmark, match, assignment, threshold)).change
    if (change.verdict === 'slower' && this.#settings.explainIn) {
      headNs ??= mean((await takeFixedPairs(this.#benchmark, match, this.#settings, 1)).costs.map(({ head }) => head))
      Object.assign(change, await explain(this.#benchmark, match, { ...change, time: headNs }, caveats, this.#settings))
    }
    return { ...change, differences: match.differences.names, caveats }
  }

  async confirm(before: number, after: number, between: number[]): Promise<void> {
    const { shas } = this.#commits
    const change = await this.#attempt('confirming', after, before, () =>
      this.#journal.remember(['step', before, after], () => this.#compare(before, after)),
    )
    if (!change) return
    const { verdict, memory, ratio, low, high } = change
    const movesMemory =
      memory && (!['same', 'unsure'].includes(memory.verdict) || !memory.oldLeakedBytes !== !memory.newLeakedBytes)
    const hidden = between.length > 0 ? between.map((commit) => shas[commit] as string) : undefined
    if (verdict === 'slower' || verdict === 'faster' || movesMemory)
      this.steps.push({ commit: shas[after] as string, before: shas[before] as string, hidden, ...change })
    else if (verdict === 'unsure' && Math.max(ratio, 1 / ratio) > 1 + this.#settings.threshold / 100)
      this.notes.add(
        `${this.#commits.names[after]} may be a step of ${ratio.toFixed(2)}× (${low.toFixed(2)} to ${high.toFixed(2)}), which could not be confirmed`,
      )
  }
}
