// Each side is made once, and shared by all processes of a run.
import { join } from 'pathe'
import { textOf } from '../files/paths.ts'
import { namesIn } from '../files/walk.ts'
import type { ShowProgress } from '../process/run-step.ts'
import { borrowAgain, forgetListing, forgetLoans, loansOf } from './borrow.ts'
import { makeSide, refreshSide } from './make-side.ts'
import { clearCommit, clearSnapshot } from './refresh.ts'
import { filesOfRun, findingsIn, type Place, rootOf, type Side, type SidePlan } from './side.ts'

const recordOf = (side: Place) => `${rootOf(side)}.json`

const outdatedOf = (side: Place) => `${rootOf(side)}.outdated`

const known = new Map<string, Side>()

/** The side, if this process or another of the run has made it. */
export function madeSide(place: Place): Side | undefined {
  const record = recordOf(place)
  const text = !known.has(record) && textOf(record)
  if (text) known.set(record, JSON.parse(text))
  return known.get(record)
}

const making = new Map<string, Promise<Side>>()

/** In a watch, an earlier save has left the side whole, or has been ended in the middle of making it. */
async function makeAgain(plan: SidePlan, installs: boolean, progress: ShowProgress | undefined): Promise<Side> {
  const own = filesOfRun(plan)
  const made: Side | undefined = JSON.parse(textOf(outdatedOf(plan)) ?? 'null') ?? undefined
  own.remove(outdatedOf(plan))
  if (made && !plan.fromWorkingTree && !made.failure) {
    clearCommit(made)
    return refreshSide(made, plan)
  }
  if (made && plan.fromWorkingTree) clearSnapshot(plan)
  else own.remove(rootOf(plan))
  return makeSide(plan, installs, progress)
}

/** With `installs`, it is the side that has packages of its own. That is a second folder, since Vite remembers what it saw in the first. */
export function openSide(given: SidePlan, installs = false, progress?: ShowProgress): Promise<Side> {
  const plan = { ...given, label: given.label.slice(0, -1) + Number(installs) }
  const make = async () => {
    const earlier = plan.isWatched ? [] : loansOf(plan)
    forgetLoans(plan)
    const side = await (plan.isWatched ? makeAgain : makeSide)(plan, installs, progress)
    // Vite does not ask again for what it was given before the side was closed.
    borrowAgain(side, earlier)
    filesOfRun(plan).write(recordOf(plan), JSON.stringify({ ...side, env: {} }))
    return side
  }
  const record = recordOf(plan)
  if (!making.has(record)) making.set(record, textOf(record) ? Promise.resolve(madeSide(plan) as Side) : make())
  return making.get(record) as Promise<Side>
}

/** Gives a side's disk back. Opening it again makes it anew. */
export function closeSide({ scratch, label }: Place): void {
  for (const side of ['0', '1'].map((variant) => ({ scratch, label: label.slice(0, -1) + variant }))) {
    for (const sides of [known, making]) sides.delete(recordOf(side))
    for (const path of [recordOf(side), rootOf(side), `${rootOf(side)}.bytecode`]) filesOfRun(side).remove(path)
  }
}

/** Has the next process that opens a side bring it up to date with the working tree. `withPackages`, it starts from nothing. */
export function outdateSides(scratch: string, { withPackages }: { withPackages: boolean }): void {
  const own = filesOfRun({ scratch })
  forgetListing(scratch)
  for (const name of namesIn(scratch)) {
    const [, label, kind] = /^(\w+)\.(json|outdated)$/.exec(name) ?? []
    if (label && withPackages) own.remove(join(scratch, name))
    else if (label && kind === 'json') own.rename(join(scratch, name), outdatedOf({ scratch, label }))
  }
  if (withPackages) own.remove(findingsIn(scratch))
}
