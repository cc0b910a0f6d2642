// Each side is made once, and shared by all processes of a run.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'pathe'
import { makeSide } from './make-side.ts'
import type { ShowProgress } from './run-step.ts'
import { filesOfRun, type Side, type SidePlan } from './side.ts'

/** The plan of the side that has an install of its own. It is a second folder, since Vite remembers what it saw in the first. */
const installing = (plan: SidePlan): SidePlan => ({ ...plan, label: `${plan.label}-installed` })

type Label = Pick<SidePlan, 'scratch' | 'label'>

const recordOf = ({ scratch, label }: Label) => join(scratch, `${label}.json`)

const opened = new Map<string, Side>()

/** The side, if this process or another of the run has made it. */
export function madeSide(plan: Label): Side | undefined {
  const record = recordOf(plan)
  if (!opened.has(record) && existsSync(record)) opened.set(record, JSON.parse(readFileSync(record, 'utf8')))
  return opened.get(record)
}

const making = new Map<string, Promise<Side>>()

/** Makes a side once for the whole run. With `installs`, it is the one that has packages of its own. */
export function openSide(given: SidePlan, installs: boolean, progress?: ShowProgress): Promise<Side> {
  const plan = installs ? installing(given) : given
  const make = async () => {
    const side = madeSide(plan) ?? (await makeSide(plan, installs, progress))
    if (!madeSide(plan)) filesOfRun(plan).write(recordOf(plan), JSON.stringify({ ...side, env: {} }))
    return side
  }
  if (!making.has(recordOf(plan))) making.set(recordOf(plan), make())
  return making.get(recordOf(plan)) as Promise<Side>
}
