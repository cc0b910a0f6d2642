// The two sides of each benchmark of one file, and what a reader of its verdict must know about them.

import { join } from 'pathe'
import { registry, type Selector } from '../api/registry.ts'
import { type Benchmark, timesFirstCall } from '../engine/benchmark.ts'
import { within } from '../files/paths.ts'
import { withoutVersion } from '../packages/changes.ts'
import type { Target } from '../process/fresh-process.ts'
import type { ShowProgress } from '../process/run-step.ts'
import type { Missing, Surroundings, Targets } from '../run/outcome.ts'
import { differingPackagesOf, isIgnoredCopy, partsOf } from '../sides/audit.ts'
import { type Found, findSide, type NotFound, runOwnVersion, type SideSearch } from '../sides/find-side.ts'
import { openSide } from '../sides/open-side.ts'
import { equalsWorkingTree, nameOf, type Side, type SidePlan } from '../sides/side.ts'
import { type Recorders, type TrialRun, trialRun } from '../sides/trial-run.ts'
import { listed } from '../text/units.ts'
import { type Differences, differencesBetween, loadsProjectCode } from './same-code/differences.ts'

/** What the command is to compare. Unless it names two commits, the head is the snapshot. */
export interface Comparing {
  base: SidePlan
  head: SidePlan
  snapshot: SidePlan
  /** A benchmark is left out where both sides run the same code. */
  onlyChanged: boolean
  /** The margin, in percent, that is wanted of every ratio. */
  precision?: number | undefined
  /** Stands for Vitest's config. */
  config: string
}

export interface SideTargets extends Targets {
  /** With the code of a side. `file` is the benchmark file in that side's folder. */
  inSide(benchmark: Benchmark, side: Side, file: string): Promise<Target>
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
function borrowedInPlaceOfOwn(run: TrialRun): string[] {
  const { installed, builds, differingPackages } = run.side
  return installed
    ? []
    : [...differingPackagesOf(run), ...(builds.length > 0 ? differingPackages.map(withoutVersion) : [])]
}

export function caveatsOf(run: Found): string[] {
  const { side, isOwnVersion, target } = run
  const { code, data } = partsOf(run)
  const { file, setupFiles } = target.program
  const used = [...data, ...code.map(({ id }) => id).filter((id) => id !== file && !setupFiles.includes(id))]
  const copied = side.fromWorkingTree
    ? []
    : used.filter((path) => isIgnoredCopy(run, path)).map((path) => nameOf(side, path))
  const packages = borrowedInPlaceOfOwn(run)
  return [
    isOwnVersion && `${side.name} ran its own version of the benchmark file`,
    packages.length > 0 &&
      `with --no-install, ${side.name} ran today's ${listed([...new Set(packages)])}, though its own differs`,
    copied.length > 0 && `both sides read today's ${listed(copied)}, which git ignores`,
  ].filter((caveat) => caveat !== false)
}

/** Sets two checked sides beside each other. */
export function matchOf(base: Found, head: Found): Matched {
  const lacksOwnPackages = [base, head].flatMap(borrowedInPlaceOfOwn).length > 0
  const differences = differencesBetween(base, head)
  differences.sameCode &&= !lacksOwnPackages
  const caveats = [
    ...new Set([base, head].flatMap(caveatsOf)),
    ...(differences.data.length > 0 ? [`the sides read different ${listed(differences.data)}`] : []),
  ]
  return { base, head, differences, caveats, lacksOwnPackages }
}

/** How to look for a benchmark on any side. It starts with the snapshot. Undefined where its file is outside the repository. */
export function searchFor(
  benchmark: Benchmark,
  targets: SideTargets,
  snapshot: SidePlan,
  progress?: ShowProgress,
  recorders?: Recorders,
): SideSearch | undefined {
  const { program, selector } = targets.current(benchmark)
  const file = within(snapshot.repository, program.file)
  if (file === undefined) return undefined
  const targetIn = (side: Side, path: string) => targets.inSide(benchmark, side, path)
  const onSnapshot = openSide(snapshot).then(async (side) =>
    trialRun(await targetIn(side, join(side.folder, file)), side, recorders),
  )
  return {
    file,
    selector,
    onSnapshot,
    loadsQuietly: targets.loadsQuietly && !benchmark.setup,
    targetIn,
    progress,
    recorders,
  }
}

export class Sides {
  readonly comparing: Comparing
  readonly #targets: SideTargets
  readonly #matches = new Map<Benchmark, Promise<Matched | NotFound>>()
  readonly #heads = new Map<Benchmark, Target>()
  /** The last run on the base, which shows what its file declared there. */
  #lastBase: Found | undefined

  constructor(comparing: Comparing, targets: SideTargets) {
    this.comparing = comparing
    this.#targets = targets
  }

  /** Finds and checks both sides of a benchmark, once. */
  match(benchmark: Benchmark, progress?: ShowProgress, recorders?: Recorders): Promise<Matched | NotFound> {
    if (!this.#matches.has(benchmark)) this.#matches.set(benchmark, this.#match(benchmark, progress, recorders))
    return this.#matches.get(benchmark) as Promise<Matched | NotFound>
  }

  /** Matches a file's benchmarks, in as few processes as it can. Gives how many of them run changed code. */
  async matchAll(benchmarks: readonly Benchmark[], { progress, signal }: Surroundings): Promise<number> {
    const recorders: Recorders = new Map()
    let changed = 0
    for (const [index, benchmark] of benchmarks.entries()) {
      if (signal?.aborted) break
      progress?.(`finding what has changed, ${index + 1} of ${benchmarks.length}`, 0)
      const match = await this.match(benchmark, progress, recorders).catch(() => undefined)
      if (match && 'differences' in match && !match.differences.sameCode) changed++
    }
    await Promise.all(Array.from(recorders.values(), (recorder) => recorder.close()))
    return changed
  }

  /** What gives the score: the head, once the benchmark has been seen to run there, and else the working tree. */
  headOf(benchmark: Benchmark): Target {
    return this.#heads.get(benchmark) ?? this.#targets.current(benchmark)
  }

  async #match(benchmark: Benchmark, progress?: ShowProgress, recorders?: Recorders): Promise<Matched | NotFound> {
    const { base: basePlan, head: headPlan, snapshot } = this.comparing
    // Between equal trees there is no changed function for a late call to reach.
    const isBrief =
      !timesFirstCall(benchmark) &&
      headPlan.fromWorkingTree &&
      equalsWorkingTree(await openSide(basePlan, false, progress))
    const search = searchFor(
      isBrief ? { ...benchmark, warmUpDuration: 0 } : benchmark,
      this.#targets,
      snapshot,
      progress,
      recorders,
    )
    if (!search) return { unpaired: 'Its file is outside the repository.', isNew: false }
    const commit = headPlan.fromWorkingTree ? undefined : await findSide(headPlan, search)
    if (commit && 'unpaired' in commit)
      throw Object.assign(new NoHead(`It cannot run on ${headPlan.name}. ${commit.unpaired}`), {
        isAbsent: commit.isNew,
      })
    const [base, onSnapshot] = await Promise.all([findSide(basePlan, search), search.onSnapshot])
    const head = commit ?? { ...onSnapshot, isOwnVersion: false }
    const failure = head.side.failure ?? head.failure
    if (failure === undefined) this.#heads.set(benchmark, head.target)
    if ('unpaired' in base) return base
    if (failure !== undefined) return { unpaired: `The head failed beside the base: ${failure}`, isNew: false }

    this.#lastBase = base
    const match = matchOf(base, head)
    if (match.differences.names.length === 0 && !loadsProjectCode(base) && base.side.changed.includes(search.file))
      match.caveats.push(NO_MODULES)
    return match
  }

  #fileOf(benchmark: Benchmark): string | undefined {
    return within(this.comparing.base.repository, this.#targets.current(benchmark).program.file)
  }

  /** Whether nothing that has changed can have reached this benchmark. */
  isUnchanged(benchmark: Benchmark, { base, head, differences, lacksOwnPackages }: Matched): boolean {
    if (lacksOwnPackages || base.side.changed.includes(this.#fileOf(benchmark) ?? '')) return false
    const isSameTree = equalsWorkingTree(base.side) && head.side.changed.length === 0
    return differences.sameCode || (isSameTree && differences.names.length === 0)
  }

  /** Whether there is evidence that the base has no such benchmark. */
  async isNew(benchmark: Benchmark): Promise<boolean> {
    const side = this.#lastBase?.side ?? (await openSide(this.comparing.base))
    const own = await runOwnVersion(side, this.#fileOf(benchmark) ?? '', (...place) =>
      this.#targets.inSide(benchmark, ...place),
    )
    return !own || !!own.undeclared
  }

  /** The benchmarks that the base declares in this file and today's does not; `withGoneFiles`, those of deleted files too. */
  async missing(benchmark: Benchmark, withGoneFiles: boolean): Promise<Missing[]> {
    const side = this.#lastBase?.side ?? (await openSide(this.comparing.base))
    const file = this.#fileOf(benchmark)
    if (side.failure || file === undefined) return []
    const targetIn: SideSearch['targetIn'] = async (...place) => ({
      ...(await this.#targets.inSide(benchmark, ...place)),
      selector: NO_BENCHMARK,
    })
    const known = side.changed.includes(file) ? undefined : this.#lastBase
    const isStillDeclared = ({ group, name }: Selector) =>
      registry.benchmarks.some((one) => one.name === name && (one.group?.name ?? null) === group)
    const own = (known ?? (await runOwnVersion(side, file, targetIn)))?.declared ?? []
    const missing = own
      .filter((selector) => !isStillDeclared(selector))
      .map(({ group, name }) => ({ file, group, name }))
    for (const gone of withGoneFiles ? side.gone : []) {
      const { declared } = await trialRun(await targetIn(side, join(side.folder, gone)), side)
      missing.push(...declared.map(({ group, name }) => ({ file: gone, group, name })))
    }
    return missing
  }
}
