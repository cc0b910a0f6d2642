// What the three kinds of process of a comparison say to each other: the command, each side's Vitest, and their workers.
import type { Selector } from '../../api/registry.ts'
import type { Program } from '../../process/protocol.ts'
import type { NotLoaded, SideLoader } from '../../sides/find-side.ts'
import type { Side, SidePlan } from '../../sides/side.ts'
import type { SideFile } from '../../sides/trial-run.ts'
import type { WorkerSettings } from '../worker/settings.ts'

/** What a worker knows once it has loaded a benchmark file. It is enough to load that in fresh processes. */
export interface LoadedFile {
  program: Program
  /** It needs nothing of Vitest's API. */
  isPlain: boolean
  /** It runs hooks or ordinary tests too. */
  hasHooks: boolean
  config: string
  declared: Selector[]
}

/** How to start Vitest. The paths are the user's. */
export interface VitestStart {
  root: string
  config: string | false
  projects: string[]
  testNamePattern?: RegExp | undefined
}

export interface FileRequest {
  /** Vitest's name for the project, and the file's path in the side. */
  project: string
  path: string
  /** It is one of Vitest's own benchmark files. */
  isProvided: boolean
  settings: WorkerSettings
}

/** What a side's Vitest does for the command. */
export interface VitestCalls {
  start(side: Side, start: VitestStart): Promise<void>
  /** Runs the global setup of the file's project, unless that has run. */
  setUp(request: FileRequest): Promise<void>
  /** Runs the file's tests, and gives the errors that belong to none of them. */
  run(request: FileRequest): Promise<unknown[]>
  /** Loads the file, and runs nothing. */
  collect(request: FileRequest): Promise<LoadedFile>
  /** Answers a worker's question about the last file, such as `fetch`. */
  serve(method: string, args: unknown[]): Promise<unknown>
  close(): Promise<void>
}

/** What the command does for the worker that measures. */
export interface CommandCalls extends Omit<SideLoader, 'load'> {
  load(plan: SidePlan, version: 'head' | 'own'): Promise<(LoadedFile & SideFile) | NotLoaded>
  serve(plan: SidePlan, method: string, args: unknown[]): Promise<unknown>
  /** Hands on what the worker reports of its tests. */
  report(event: string, args: unknown[]): Promise<unknown>
}

/** An error's own fields do not pass between processes, and those of a plain object do. */
export function plainError(error: unknown): unknown {
  if (!(error instanceof Error)) return error
  const [cause = error.cause] = (error as AggregateError).errors ?? []
  return { ...error, name: error.name, message: error.message, stack: error.stack, cause: plainError(cause) }
}
