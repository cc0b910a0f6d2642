// Runs a benchmark on a side, to see what it uses there. What it misses is borrowed, and it runs again.
import type { Selector } from '../api/registry.ts'
import type { Answer } from '../engine/inspect/answer.ts'
import { NS_PER_MS } from '../engine/machine/clock.ts'
import { gist } from '../errors/error-info.ts'
import { callsForPair } from '../measure/rules.ts'
import { warmUpAlone } from '../measure/warm-up.ts'
import { FreshProcess, NotDeclared, type Target } from '../process/fresh-process.ts'
import type { Recording } from '../process/recording/recorder.ts'
import { rootOf, type Side, withUserPaths } from './side.ts'
import { supplyMissed } from './supplier.ts'

/** What one process loaded, called and read for a benchmark, in as many calls as a side of a pair makes. */
export interface TrialRun extends Recording {
  target: Target
  side: Side
  declared: Selector[]
  answers: Answer[]
  /** Why it did not work. `undeclared` says that the file loaded, and has no such benchmark. */
  failure?: string
  undeclared?: boolean
}

const nothing = () => ({
  scripts: [],
  files: [],
  folders: [],
  required: [],
  opaque: true,
  listedMembers: [],
  isReusable: false,
  declared: [],
})

/** Vite's names for imports, as in `(0 , __vite_ssr_import_1__.parse) is not a function`. */
const REWRITTEN_IMPORT = /\(0\s*,\s*__v\w+_import_\d+__\.([\w$]+)\)|__v\w+_import_\d+__\./g

/** An error's gist, with paths as the user knows them. */
export const reasonFrom = (error: unknown, side: Side): string =>
  withUserPaths(gist(error).replace(REWRITTEN_IMPORT, '$1').replaceAll(`${side.folder}/`, ''), side.scratch)

/** Processes that have made a trial run and can make another, by what they load. Packages take most of the time to load. */
export type Recorders = Map<string, FreshProcess>

async function makeCalls(child: FreshProcess, { limit, warmUpDuration }: Target, side: Side): Promise<void> {
  const opened = await child.open({ answersIn: rootOf(side) })
  await child.sample({ calls: opened.leastBatch, count: 1 })
  if (warmUpDuration === 0) return
  let { wall } = await warmUpAlone(child, { warmUpDuration, timeout: limit.ms }, opened)
  // Under the recorder, a body may become several times quicker only now.
  for (let made = 0; made < callsForPair(wall) / 2; ) {
    const calls = Math.max(opened.leastBatch, callsForPair(wall) - made)
    const [batch] = await child.sample({ calls, count: 1 })
    wall = Math.min(wall, ((batch?.ms ?? 0) * NS_PER_MS) / calls || wall)
    made += calls
  }
}

export async function trialRun(target: Target, side: Side, recorders?: Recorders): Promise<TrialRun> {
  const { program, limit } = target
  const key = `${program.file}\0${program.runtime?.path}`
  const reused = recorders?.get(key)
  recorders?.delete(key)
  const child = reused?.turnTo(target) ?? new FreshProcess(target, { reusesBytecode: true })
  let [outcome, message] = [{}, undefined as string | undefined]
  try {
    await child.calls.record(limit.hasWatchdog)
    await child.load()
    await makeCalls(child, target, side)
  } catch (error) {
    outcome = { failure: reasonFrom(error, side), undeclared: error instanceof NotDeclared }
    if (!(error instanceof NotDeclared)) message = String(Object(error).message)
  }
  const hasFailed = 'failure' in outcome
  const recording = await child.calls.recording().catch(nothing)
  const answers = hasFailed ? [] : await child.calls.lastAnswers().catch(() => [])
  const mayGoOn = !hasFailed && recording.isReusable && !limit.hasHooks && !limit.hasWatchdog
  const isKept =
    mayGoOn &&
    !!recorders &&
    (await child.unload().then(
      () => !recorders.has(key),
      () => false,
    ))
  if (isKept) recorders.set(key, child)
  else await child.close().catch(() => {})
  // A file may not bear being loaded twice in one process.
  if (reused && hasFailed) return trialRun(target, side)
  // A process that can be used yet again has asked for nothing since its first run.
  if (!(reused && recording.isReusable) && supplyMissed(side, recording, program.cwd, message))
    return trialRun(target, side)
  return { ...recording, ...outcome, files: [...recording.files, ...(target.envFiles ?? [])], answers, target, side }
}

/** How to ask a later process for its answers. A result that took too long to read here is not tried again. */
export const answersIn = ({ answers, side }: TrialRun): string | undefined =>
  answers.length > 0 ? rootOf(side) : undefined
