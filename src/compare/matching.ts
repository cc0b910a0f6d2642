// Finds the base and the head of each benchmark in one file, and the caveats to report with its verdict.

import { selectorOf } from '../api/registry.ts'
import { pathWithin } from '../common/files/paths.ts'
import { listed } from '../common/text/units.ts'
import type { Target } from '../forks/protocol.ts'
import { groupBy } from '../results/sections.ts'
import type { BenchmarkContext } from '../scoring/outcome.ts'
import { type Benchmark, timesFirstCall } from '../timing/benchmark.ts'
import { confirmsRatio } from './brief-timing.ts'
import { type Differences, differencesBetween } from './same-code/differences.ts'
import { filesUsedBy, packagesOf } from './sides/audit.ts'
import { type NotFound, type SideLoader, SideSearch, type Trial } from './sides/find-side.ts'
import { nameOf, type SidePlan } from './sides/side.ts'
import type { TrialRun } from './sides/trial-run.ts'

/** What the command compares. The head is the snapshot of the working tree, unless two commits were given. */
export interface ComparisonPlan {
  base: SidePlan
  head: SidePlan
  /** If both sides run the same code, a brief timing replaces the pair of forks. */
  onlyChanged: boolean
  /** The base's files are identical to the head's. */
  areEqual: boolean
  /** Watch mode: results from earlier saves can be reused. */
  isWatched: boolean
  /** The requested margin of error for every ratio, in percent. */
  precision?: number | undefined
}

export interface Matched {
  base: TrialRun
  head: TrialRun
  differences: Differences
  caveats: string[]
  /** A brief timing agreed with the expected ratio. */
  isConfirmed?: boolean
}

/** The expected head/base ratio, if a brief timing is enough to confirm it. Otherwise undefined. */
export type Expect = (match: Matched) => number | undefined

const NO_MODULES = "it uses none of the repository's files, and both sides ran the working tree's benchmark file"

export function sideCaveats(run: TrialRun): string[] {
  const { side, isOwnVersion, usesWorkingTreeConfig } = run
  const given = new Set(side.fromWorkingTree ? [] : side.copied)
  const copied = filesUsedBy(run).flatMap((path) => (given.has(nameOf(side, path)) ? nameOf(side, path) : []))
  return [
    isOwnVersion && `${side.name} ran its own version of the benchmark file`,
    usesWorkingTreeConfig &&
      `${side.name} ran with the working tree's Vitest config, for want of one that loads the benchmark`,
    copied.length > 0 && `both sides used the working tree's ${listed(copied)}`,
  ].filter((caveat) => caveat !== false)
}

export const packageNotes = (run: TrialRun): string[] =>
  run.side.namesOtherPackages && packagesOf(run).size > 0
    ? [`With --no-install, ${run.side.name} ran with the working tree's packages, though it names others.`]
    : []

/** Compares the trial runs of the two sides. */
export function compareTrialRuns(base: TrialRun, head: TrialRun): Matched {
  const differences = differencesBetween(base, head)
  const caveats = [
    ...new Set([base, head].flatMap(sideCaveats)),
    ...(differences.data.length > 0 ? [`the sides read different ${listed(differences.data)}`] : []),
  ]
  return { base, head, differences, caveats }
}

/** Whether the base commit lacks the benchmark file, or has a version other than the working tree's. */
export function hasEditedFile({ base, head }: Matched): boolean {
  const file = nameOf(head.side, head.target.program.file)
  return base.side.changed.includes(file) || base.side.copied.includes(file)
}

export class Sides {
  readonly plan: ComparisonPlan
  readonly #base: SideSearch
  readonly #head: SideSearch
  readonly #matches = new Map<Benchmark, Matched | NotFound>()
  readonly #heads = new Map<Benchmark, Target>()

  constructor(plan: ComparisonPlan, loader: SideLoader) {
    this.plan = plan
    this.#base = new SideSearch(plan.base, loader)
    this.#head = new SideSearch(plan.head, loader)
  }

  /** Only known after `matchAll`. */
  matchOf(benchmark: Benchmark): Matched | NotFound | undefined {
    return this.#matches.get(benchmark)
  }

  /** The target to score. Undefined until the benchmark's trial run has succeeded on the head. */
  headOf(benchmark: Benchmark): Target | undefined {
    return this.#heads.get(benchmark)
  }

  /** Whether there is evidence that the base has no such benchmark. */
  isNew(benchmark: Benchmark): Promise<boolean> {
    return this.#base.lacks(selectorOf(benchmark))
  }

  /** Does each benchmark's trial run on both sides, reusing one pair of processes where possible. */
  async matchAll(
    benchmarks: readonly Benchmark[],
    { progress, signal }: BenchmarkContext,
    expect?: Expect,
  ): Promise<void> {
    // A benchmark that uses Vitest 5's fixture cannot share a process: the process exits when it ends.
    for (const sequence of groupBy(benchmarks, (one) => (one.origin === 'fixture' ? one : one.runtime)).values()) {
      const selectors = sequence.map(selectorOf)
      for (const [index, benchmark] of sequence.entries()) {
        if (signal?.aborted) break
        progress?.(`finding what has changed, ${index + 1} of ${sequence.length}`, 0)
        // With identical trees, one call is enough: there is no changed function for a later call to reach.
        const makesOneCall = timesFirstCall(benchmark) || (this.plan.areEqual && !expect)
        const match = await this.#match({ benchmark, following: selectors.slice(index + 1), makesOneCall })
        if ('differences' in match && !makesOneCall) match.isConfirmed = await this.#confirm(match, expect?.(match))
        this.#matches.set(benchmark, match)
        const hasChanged = 'differences' in match && !match.differences.sameCode
        if (hasChanged && this.#areRunning && index + 1 < sequence.length) await this.#forgetCalls()
        // If either process has ended, restart both, so that they have run the same benchmarks.
        if (!this.#areRunning) await this.#closeProcesses()
      }
      await this.#closeProcesses()
    }
  }

  get #areRunning(): boolean {
    return this.#base.process.isRunning && this.#head.process.isRunning
  }

  async #closeProcesses(): Promise<void> {
    await Promise.all([this.#base.process.close(), this.#head.process.close()])
  }

  async #forgetCalls(): Promise<void> {
    const forgetting = [this.#base, this.#head].map(({ process }) => process.forgetCalls().catch(() => process.close()))
    await Promise.all(forgetting)
  }

  async #confirm({ base, head }: Matched, expected: number | undefined): Promise<boolean> {
    if (expected === undefined || !this.#areRunning) return false
    const processes = [this.#base.process, this.#head.process]
    // Any failure here will recur in the pairs, which report it.
    return confirmsRatio(processes, base.wall > head.wall ? base : head, expected).catch(() =>
      this.#closeProcesses().then(() => false),
    )
  }

  async #match(trial: Trial): Promise<Matched | NotFound> {
    const onHead = this.#head.find(trial)
    // The head goes first, so that it wins if both sides need the same port or file.
    if (!this.#areRunning || trial.benchmark.setup) await Promise.all([onHead, this.#base.load('working-tree')])
    const [head, base] = await Promise.all([onHead, this.#base.find(trial)])
    if ('unpaired' in head) return { ...head, ofHead: true }
    if (!head.failure) this.#heads.set(trial.benchmark, head.target)
    if ('unpaired' in base) return { ...base, headFailure: head.failure }

    const match = compareTrialRuns(base, head)
    const usesProject = filesUsedBy(base).some((path) => pathWithin(base.side.folder, path))
    if (match.differences.names.length === 0 && !usesProject && hasEditedFile(match)) match.caveats.push(NO_MODULES)
    return match
  }
}
