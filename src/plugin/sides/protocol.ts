// The RPC calls between the three kinds of process in a comparison: the CLI, each side's Vitest, and their workers.

import type { FileVersion, NotLoaded, SideLoader } from '../../compare/sides/find-side.ts'
import type { Side, SidePlan } from '../../compare/sides/side.ts'
import type { SideFile } from '../../compare/sides/trial-run.ts'
import type { Program } from '../../forks/protocol.ts'
import type { WorkerSettings } from '../worker/settings.ts'

/** What a worker knows once it has loaded a benchmark file: enough to load the file again in a fork. */
export interface LoadedFile {
  program: Program
  /** It needs nothing of Vitest's API. */
  isPlain: boolean
  /** It runs hooks or ordinary tests too. */
  hasHooks: boolean
  config: string
  declared: SideFile['declared']
}

/** How to start Vitest. The paths are in the working tree, not in a side. */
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
  isVitestBenchFile: boolean
  settings: WorkerSettings
}

/** The calls from the CLI to a side's Vitest. */
export interface VitestCalls {
  start(side: Side, start: VitestStart): Promise<void>
  /** Runs the global setup of the file's project, unless that has run. */
  setUp(request: FileRequest): Promise<void>
  /** Runs the file's tests, and gives the errors that belong to none of them. */
  run(request: FileRequest): Promise<unknown[]>
  /** Loads the file, and runs nothing. */
  collect(request: FileRequest): Promise<LoadedFile>
  /** Answers a worker's RPC call, such as `fetch`, in the project of the last requested file. */
  serve(method: string, args: unknown[]): Promise<unknown>
  close(): Promise<void>
}

/** The calls from the measuring worker to the CLI. */
export interface CommandCalls extends Omit<SideLoader, 'load'> {
  load(plan: SidePlan, version: FileVersion): Promise<(LoadedFile & SideFile) | NotLoaded>
  serve(plan: SidePlan, method: string, args: unknown[]): Promise<unknown>
  /** Forwards the worker's test events to the CLI's reporters. */
  report(event: string, args: unknown[]): Promise<unknown>
}

/** IPC drops an Error's custom properties, but keeps those of a plain object. */
export function plainError(error: unknown): unknown {
  if (!(error instanceof Error)) return error
  const [cause = error.cause] = (error as AggregateError).errors ?? []
  return { ...error, name: error.name, message: error.message, stack: error.stack, cause: plainError(cause) }
}
