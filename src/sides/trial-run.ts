// Runs a benchmark briefly on a side, to see what it uses there. What it misses is borrowed, and it runs again.
import type { Selector } from '../api/registry.ts'
import type { Answer } from '../engine/inspect/answer.ts'
import { gist } from '../errors/error-info.ts'
import { FreshProcess, NotDeclared, type Target } from '../process/fresh-process.ts'
import type { Recording } from '../process/recording/recorder.ts'
import { rootOf, type Side, withUserPaths } from './side.ts'
import { supplyMissed } from './supplier.ts'

/** What one process loaded and read for the setup and the first calls of a benchmark. */
export interface TrialRun extends Recording {
  target: Target
  side: Side
  declared: Selector[]
  answers: Answer[]
  /** Why it did not work. `undeclared` says that the file loaded, and has no such benchmark. */
  failure?: string
  undeclared?: boolean
}

const NOTHING = { scripts: [], files: [], folders: [], required: [], opaque: true, declared: [] }

/** Vite's names for imports, as in `(0 , __vite_ssr_import_1__.parse) is not a function`. */
const REWRITTEN_IMPORT = /\(0\s*,\s*__v\w+_import_\d+__\.([\w$]+)\)|__v\w+_import_\d+__\./g

/** An error's gist, with paths as the user knows them. */
export const reasonFrom = (error: unknown, side: Side): string =>
  withUserPaths(gist(error).replace(REWRITTEN_IMPORT, '$1').replaceAll(`${side.folder}/`, ''), side.scratch)

export async function trialRun(target: Target, side: Side): Promise<TrialRun> {
  const child = new FreshProcess(target)
  let [outcome, message] = [{}, undefined as string | undefined]
  try {
    await child.calls.record(target.limit.hasWatchdog)
    await child.load()
    await child.open({ answersIn: rootOf(side) })
    await child.calls.callBriefly()
  } catch (error) {
    outcome = { failure: reasonFrom(error, side), undeclared: error instanceof NotDeclared }
    if (!(error instanceof NotDeclared)) message = String(Object(error).message)
  }
  const recording = await child.calls.recording().catch(() => NOTHING)
  const answers = 'failure' in outcome ? [] : await child.calls.firstAnswers().catch(() => [])
  await child.close().catch(() => {})
  if (supplyMissed(side, recording, target.program.cwd, message)) return trialRun(target, side)
  return { ...recording, ...outcome, files: [...recording.files, ...(target.envFiles ?? [])], answers, target, side }
}

/** How to ask a later process for its answers. A result that took too long to read here is not tried again. */
export const answersIn = ({ answers, side }: TrialRun): string | undefined =>
  answers.length > 0 ? rootOf(side) : undefined
