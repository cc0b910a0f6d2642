// The two sides of each benchmark of one file, and what a reader of its verdict must know about them.

import { join } from 'pathe'
import { registry, type Selector } from '../api/registry.ts'
import type { Benchmark } from '../engine/benchmark.ts'
import { within } from '../files/paths.ts'
import type { Target } from '../process/fresh-process.ts'
import type { Missing, Targets } from '../run/outcome.ts'
import { listed } from '../text/units.ts'
import {
  copiedDataOf,
  type Differences,
  differencesBetween,
  differingPackagesOf,
  type SideRun,
  usesProject,
} from './audit.ts'
import { type Found, findSide, type NotFound, type Search } from './find-side.ts'
import { openSide } from './side/open-side.ts'
import type { ShowProgress } from './side/run-step.ts'
import { ownVersionOf, type Side, type SidePlan, textOf } from './side/side.ts'
import { type TrialRun, trialRun } from './trial-run.ts'

/** What the command is to compare. Without `head`, that is the working tree. */
export interface Comparing {
  base: SidePlan
  head?: SidePlan | undefined
  /** A file is left out where both sides would load the same things. */
  onlyChanged: boolean
}

export interface SideTargets extends Targets {
  /** With the code of a commit. `file` is the benchmark file in that side's folder. */
  inSide(benchmark: Benchmark, side: Side, file: string): Target
}

export interface Matched {
  base: TrialRun
  head: TrialRun
  differences: Differences
  caveats: string[]
  /** A side ran today's version of a package in place of its own, so a difference may have gone unseen. */
  lacksOwnPackages: boolean
}

/** The commit that is the head has no such benchmark, or cannot run it. */
export class NoHead extends Error {
  isAbsent = false
}

const NO_MODULES = "it uses none of the repository's files, and both sides ran today's benchmark file"

/** A name that no benchmark has, for a process that is only to load its file. */
const NO_BENCHMARK: Selector = { group: null, name: '\0', occurrence: 0 }

/** The packages that a side took from today's install, although its own differ. A build may have bundled any of them. */
const todaysPackagesIn = ({ side, run }: Found): string[] =>
  side.installed ? [] : [...differingPackagesOf(run, side), ...(side.builds.length > 0 ? side.differingPackages : [])]

export function caveatsOf(found: Found): string[] {
  const { side, run, isOwnVersion } = found
  const copied = copiedDataOf(run, side)
  const packages = todaysPackagesIn(found)
  return [
    isOwnVersion && `${side.name} ran its own version of the benchmark file`,
    packages.length > 0 &&
      `with --no-install, ${side.name} ran today's ${listed([...new Set(packages)])}, though its own differs`,
    copied.length > 0 && `both sides read today's ${listed(copied)}, which git ignores`,
  ].filter((caveat) => caveat !== false)
}

/** Sets two checked sides beside each other. The head may be the working tree's own run. */
export function matchOf(base: Found, head: Found | TrialRun): Matched {
  const headRun: SideRun = 'side' in head ? [head.run, head.side] : [head, undefined]
  const differences = differencesBetween([base.run, base.side], headRun)
  const found = 'side' in head ? [base, head] : [base]
  const caveats = [
    ...new Set(found.flatMap(caveatsOf)),
    ...(differences.data.length > 0 ? [`the sides read different ${listed(differences.data)}`] : []),
  ]
  const lacksOwnPackages = found.flatMap(todaysPackagesIn).length > 0
  return { base: base.run, head: headRun[0], differences, caveats, lacksOwnPackages }
}

export class Sides {
  readonly comparing: Comparing
  readonly #targets: SideTargets
  readonly #matches = new Map<Benchmark, Promise<Matched | NotFound>>()
  readonly #heads = new Map<Benchmark, Target>()
  /** The side on which a benchmark last ran, and what its file declared there. */
  #lastBase: Found | undefined

  constructor(comparing: Comparing, targets: SideTargets) {
    this.comparing = comparing
    this.#targets = targets
  }

  /** Finds and checks both sides of a benchmark, once. */
  match(benchmark: Benchmark, progress?: ShowProgress): Promise<Matched | NotFound> {
    if (!this.#matches.has(benchmark)) this.#matches.set(benchmark, this.#match(benchmark, progress))
    return this.#matches.get(benchmark) as Promise<Matched | NotFound>
  }

  /** What gives the score. Where the head is a commit, the benchmark must have been matched. */
  headOf(benchmark: Benchmark): Target {
    return this.#heads.get(benchmark) ?? this.#targets.current(benchmark)
  }

  async #match(benchmark: Benchmark, progress: ShowProgress | undefined): Promise<Matched | NotFound> {
    const { base: basePlan, head: headPlan } = this.comparing
    const { repository } = basePlan
    const current = this.#targets.current(benchmark)
    const file = within(repository, current.program.file)
    if (file === undefined) return { unpaired: 'Its file is outside the repository.', isNew: false }
    const search: Search = {
      file,
      selector: current.selector,
      today: trialRun(current, repository),
      loadsQuietly: this.#targets.loadsQuietly && !benchmark.setup,
      targetIn: (side, path) => this.#targets.inSide(benchmark, side, path),
      progress,
    }
    const head = headPlan && (await findSide(headPlan, search))
    if (head && 'unpaired' in head)
      throw Object.assign(new NoHead(`It cannot run on ${headPlan.name}. ${head.unpaired}`), { isAbsent: head.isNew })
    if (head) this.#heads.set(benchmark, head.run.target)
    const [base, today] = await Promise.all([findSide(basePlan, search), search.today])
    if ('unpaired' in base) return base

    this.#lastBase = base
    const match = matchOf(base, head ?? today)
    if (match.differences.names.length === 0 && !usesProject(base.run) && this.#isEdited(base.side, file))
      match.caveats.push(NO_MODULES)
    return match
  }

  #isEdited(side: Side, file: string): boolean {
    return textOf(ownVersionOf(side, file) ?? '') !== textOf(join(side.repository, file))
  }

  /** Whether both sides have been seen to load and read the same things for all of these benchmarks. */
  async areUnchanged(benchmarks: readonly Benchmark[], progress?: ShowProgress): Promise<boolean> {
    for (const benchmark of benchmarks) {
      const match = await this.match(benchmark, progress).catch(() => undefined)
      if (!match || 'unpaired' in match || match.head.failure) return false
      if (match.differences.names.length > 0 || match.lacksOwnPackages) return false
      const { side } = this.#lastBase as Found
      const file = within(side.repository, this.#targets.current(benchmark).program.file) as string
      const mayDiffer = this.comparing.head || side.hasChanges
      if (this.#isEdited(side, file) || (mayDiffer && (match.base.opaque || match.head.opaque))) return false
    }
    return true
  }

  /** Whether there is evidence that the base has no such benchmark. */
  async isNew(benchmark: Benchmark): Promise<boolean> {
    const side = this.#lastBase?.side as Side
    const ownFile = ownVersionOf(side, within(side.repository, this.#targets.current(benchmark).program.file) as string)
    return !ownFile || !!(await trialRun(this.#targets.inSide(benchmark, side, ownFile), side.folder)).undeclared
  }

  /** The benchmarks that the base declares in this file and today's does not; `withGoneFiles`, those of deleted files too. */
  async missing(benchmark: Benchmark, withGoneFiles: boolean): Promise<Missing[]> {
    const side = this.#lastBase?.side ?? (await openSide(this.comparing.base, false))
    const file = within(side.repository, this.#targets.current(benchmark).program.file)
    if (side.failure || file === undefined) return []
    const declaredIn = async (path: string) => {
      const target = { ...this.#targets.inSide(benchmark, side, path), selector: NO_BENCHMARK }
      return (await trialRun(target, side.folder)).declared
    }
    const ownFile = ownVersionOf(side, file)
    const known = this.#isEdited(side, file) ? undefined : this.#lastBase?.run.declared
    const isDeclaredToday = ({ group, name }: Selector) =>
      registry.benchmarks.some((today) => today.name === name && (today.group?.name ?? null) === group)
    const own = ownFile ? (known ?? (await declaredIn(ownFile))) : []
    const missing = own
      .filter((selector) => !isDeclaredToday(selector))
      .map(({ group, name }) => ({ file, group, name }))
    for (const gone of withGoneFiles ? side.gone : [])
      missing.push(
        ...(await declaredIn(join(side.folder, gone))).map(({ group, name }) => ({ file: gone, group, name })),
      )
    return missing
  }
}
