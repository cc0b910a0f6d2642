// How does a side run one benchmark? With today's benchmark file on its own code, or else with its own version of the file.
import { basename, dirname, join } from 'pathe'
import type { Selector } from '../api/registry.ts'
import { textOf } from '../files/paths.ts'
import type { Target } from '../process/fresh-process.ts'
import type { ShowProgress } from '../process/run-step.ts'
import { differingPackagesOf, partsOf, whyNotComparable } from './audit.ts'
import { borrow, gains } from './borrow.ts'
import { openSide } from './open-side.ts'
import { filesOfRun, nameOf, type Side, type SidePlan, userPathOf } from './side.ts'
import { type Recorders, type TrialRun, trialRun } from './trial-run.ts'

/** The benchmark runs on the side, and the run has been checked. */
export interface Found extends TrialRun {
  isOwnVersion: boolean
}

export interface NotFound {
  unpaired: string
  /** There is evidence that the commit has no such benchmark, so nothing has been missed. */
  isNew: boolean
}

export interface SideSearch {
  /** Today's benchmark file, relative to the repository. */
  file: string
  selector: Selector
  /** The benchmark's run on the working tree's snapshot. */
  onSnapshot: Promise<TrialRun>
  /** Whether a side may load while `today` is still running. */
  loadsQuietly: boolean
  targetIn(side: Side, path: string): Promise<Target>
  progress?: ShowProgress | undefined
  recorders?: Recorders | undefined
}

/** Runs the side's own version of one of today's benchmark files, if it has one. No listing of its folder shows that afterwards. */
export async function runOwnVersion(
  side: Side,
  file: string,
  targetIn: SideSearch['targetIn'],
): Promise<TrialRun | undefined> {
  const [own, text] = [side.files[file], side.ownTexts[file]]
  if (!own) return undefined
  const path = join(side.folder, text === undefined ? own : join(dirname(file), `ref.${basename(file)}`))
  if (text !== undefined) filesOfRun(side).write(path, text, side.time)
  const run = await trialRun(await targetIn(side, path), side)
  if (text !== undefined) filesOfRun(side).remove(path)
  return run
}

/** A fixture that is new in a folder which the benchmark lists is an input, which both sides are to have. */
function borrowListedData(side: Side, onSnapshot: TrialRun): boolean {
  const listed = partsOf(onSnapshot).data.filter((path) =>
    onSnapshot.folders.some((folder) => path.startsWith(`${folder}/`)),
  )
  const paths = listed.flatMap((path) => userPathOf(onSnapshot.side, path) ?? [])
  const added = paths.filter((path) => side.changed.includes(nameOf(side, path)))
  return gains(side, () => added.map((path) => borrow(side, path)))
}

/** Whether the commit's own file shows that it has no such benchmark. Where it does not load, its text has to. */
function lacksBenchmark(own: TrialRun, { selector: { name }, file }: SideSearch): boolean {
  if (own.undeclared || !own.failure || own.declared.some((other) => other.name === name)) return !!own.undeclared
  const { folder, ownTexts } = own.side
  return (
    !!textOf(join(folder, file))?.includes(name) && !(ownTexts[file] ?? textOf(own.target.program.file))?.includes(name)
  )
}

async function searchIn(side: Side, search: SideSearch): Promise<{ outcome: Found | NotFound; runs: TrialRun[] }> {
  const { file, targetIn } = search
  const run = async () => trialRun(await targetIn(side, join(side.folder, file)), side, search.recorders)
  const [onSnapshot, early] = await Promise.all([search.onSnapshot, search.loadsQuietly ? run() : undefined])
  const first = borrowListedData(side, onSnapshot) || !early ? await run() : early
  const fault = whyNotComparable(first, onSnapshot)
  const reason = fault?.reason ?? first.failure
  if (reason === undefined) return { outcome: { ...first, isOwnVersion: false }, runs: [first] }

  // Build output is missing from any commit, so it is no sign that the benchmark is new.
  const mayBeNew = !fault || !!fault.ranAddedCode
  const isSameFile = side.files[file] === file && !(file in side.ownTexts)
  const own = isSameFile ? undefined : await runOwnVersion(side, file, targetIn)
  if (!own) {
    const isNew = mayBeNew && !side.fromWorkingTree && (!isSameFile || !!first.undeclared)
    return {
      outcome: { unpaired: first.undeclared && isNew ? 'the base does not declare it' : reason, isNew },
      runs: [first],
    }
  }
  const runs = [first, own]
  const ownReason = whyNotComparable(own, onSnapshot)?.reason ?? own.failure
  if (ownReason === undefined) return { outcome: { ...own, isOwnVersion: true }, runs }
  const isNew = mayBeNew && lacksBenchmark(own, search)
  const unpaired =
    isNew || own.undeclared ? reason : ownReason.replaceAll(basename(own.target.program.file), basename(file))
  return { outcome: { unpaired, isNew }, runs }
}

/** Uses today's packages where those that the benchmark loads are the commit's too, and else has the commit's installed. */
export async function findSide(plan: SidePlan, search: SideSearch, installs = false): Promise<Found | NotFound> {
  const side = await openSide(plan, installs, search.progress)
  if (side.failure) return { unpaired: side.failure, isNew: false }
  const { outcome, runs } = await searchIn(side, search)
  const needsInstall = runs.some((run) => differingPackagesOf(run).length > 0)
  return needsInstall && !side.installed && plan.install !== false ? findSide(plan, search, true) : outcome
}
