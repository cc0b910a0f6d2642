// The two sides of each benchmark of one file, and what a reader of its verdict must know about them.

import { selectorOf } from '../api/registry.ts'
import { type Benchmark, timesFirstCall } from '../engine/benchmark.ts'
import { within } from '../files/paths.ts'
import type { Target } from '../process/fresh-process.ts'
import { groupBy } from '../results/sections.ts'
import type { Surroundings } from '../run/outcome.ts'
import { filesUsedBy } from '../sides/audit.ts'
import { type NotFound, type SideLoader, SideSearch, type Trial } from '../sides/find-side.ts'
import { nameOf, type SidePlan } from '../sides/side.ts'
import type { TrialRun } from '../sides/trial-run.ts'
import { listed } from '../text/units.ts'
import { confirmsRatio } from './brief-timing.ts'
import { type Differences, differencesBetween } from './same-code/differences.ts'

/** What the command is to compare. Unless it names two commits, the head is the snapshot. */
export interface Comparing {
  base: SidePlan
  head: SidePlan
  /** Where both sides run the same code, a brief timing takes the place of a pair. */
  onlyChanged: boolean
  /** The base has just the files of the head. */
  areEqual: boolean
  /** The findings of earlier saves can be used again. */
  isWatched: boolean
  /** The margin, in percent, that is wanted of every ratio. */
  precision?: number | undefined
}

export interface Matched {
  base: TrialRun
  head: TrialRun
  differences: Differences
  caveats: string[]
  /** A brief timing has shown the ratio that was expected of it. */
  isConfirmed?: boolean
}

/** The ratio that a benchmark is expected to have, where that needs no more than a brief timing. */
export type Expect = (match: Matched) => number | undefined

const NO_MODULES = "it uses none of the repository's files, and both sides ran the working tree's benchmark file"

export function caveatsOf(run: TrialRun): string[] {
  const { side, isOwnVersion, hasHeadsConfig } = run
  const given = new Set(side.fromWorkingTree ? [] : side.copied)
  const copied = filesUsedBy(run).flatMap((path) => (given.has(nameOf(side, path)) ? nameOf(side, path) : []))
  return [
    isOwnVersion && `${side.name} ran its own version of the benchmark file`,
    hasHeadsConfig &&
      `${side.name} ran with the working tree's Vitest config, for want of one that loads the benchmark`,
    copied.length > 0 && `both sides used the working tree's ${listed(copied)}`,
  ].filter((caveat) => caveat !== false)
}

/** Sets two checked sides beside each other. */
export function matchOf(base: TrialRun, head: TrialRun): Matched {
  const differences = differencesBetween(base, head)
  const caveats = [
    ...new Set([base, head].flatMap(caveatsOf)),
    ...(differences.data.length > 0 ? [`the sides read different ${listed(differences.data)}`] : []),
  ]
  return { base, head, differences, caveats }
}

/** Whether the base has another version of the benchmark file than ran there, or none. */
export function hasEditedFile({ base, head }: Matched): boolean {
  const file = nameOf(head.side, head.target.program.file)
  return base.side.changed.includes(file) || base.side.copied.includes(file)
}

export class Sides {
  readonly comparing: Comparing
  readonly #base: SideSearch
  readonly #head: SideSearch
  readonly #matches = new Map<Benchmark, Matched | NotFound>()
  readonly #heads = new Map<Benchmark, Target>()

  constructor(comparing: Comparing, loader: SideLoader) {
    this.comparing = comparing
    this.#base = new SideSearch(comparing.base, loader)
    this.#head = new SideSearch(comparing.head, loader)
  }

  /** What `matchAll` has found. */
  matchOf(benchmark: Benchmark): Matched | NotFound | undefined {
    return this.#matches.get(benchmark)
  }

  /** What gives the score, once the benchmark has been seen to run on the head. */
  headOf(benchmark: Benchmark): Target | undefined {
    return this.#heads.get(benchmark)
  }

  /** Whether there is evidence that the base has no such benchmark. */
  isNew(benchmark: Benchmark): Promise<boolean> {
    return this.#base.lacks(selectorOf(benchmark))
  }

  /** Finds and checks both sides of some benchmarks, in one pair of processes as far as that goes. */
  async matchAll(benchmarks: readonly Benchmark[], { progress, signal }: Surroundings, expect?: Expect): Promise<void> {
    // A process of Vitest 5's fixture ends with its benchmark.
    for (const sequence of groupBy(benchmarks, (one) => (one.origin === 'fixture' ? one : one.runtime)).values()) {
      const selectors = sequence.map(selectorOf)
      for (const [index, benchmark] of sequence.entries()) {
        if (signal?.aborted) break
        progress?.(`finding what has changed, ${index + 1} of ${sequence.length}`, 0)
        // Between equal trees there is no changed function for a late call to reach.
        const isBrief = timesFirstCall(benchmark) || (this.comparing.areEqual && !expect)
        const match = await this.#match({ benchmark, following: selectors.slice(index + 1), isBrief })
        if ('differences' in match && !isBrief) match.isConfirmed = await this.#confirm(match, expect?.(match))
        this.#matches.set(benchmark, match)
        const hasChanged = 'differences' in match && !match.differences.sameCode
        if (hasChanged && this.#areRunning && index + 1 < sequence.length) await this.#forgetCalls()
        // Both are to have the same history.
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
    // Whatever fails here fails in the pairs too, which say why.
    return confirmsRatio(processes, base.wall > head.wall ? base : head, expected).catch(() =>
      this.#closeProcesses().then(() => false),
    )
  }

  async #match(trial: Trial): Promise<Matched | NotFound> {
    const onHead = this.#head.find(trial)
    // Where both want one port or one file, the head gets it.
    if (!this.#areRunning || trial.benchmark.setup) await Promise.all([onHead, this.#base.load('head')])
    const [head, base] = await Promise.all([onHead, this.#base.find(trial)])
    if ('unpaired' in head) return { ...head, ofHead: true }
    if (!head.failure) this.#heads.set(trial.benchmark, head.target)
    if ('unpaired' in base) return { ...base, headFailure: head.failure }

    const match = matchOf(base, head)
    const usesProject = filesUsedBy(base).some((path) => within(base.side.folder, path))
    if (match.differences.names.length === 0 && !usesProject && hasEditedFile(match)) match.caveats.push(NO_MODULES)
    return match
  }
}
