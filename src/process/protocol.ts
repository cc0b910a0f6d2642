import type { HeapProfiler } from 'node:inspector'
import type { Defaults, Selector } from '../api/registry.ts'
import type { Runtime } from '../engine/benchmark.ts'
import type { Executor } from '../engine/executor.ts'
import type { Answer } from '../engine/inspect/answer.ts'
import type { CountPlan } from '../engine/sampling/windows.ts'
import type { FetchedModule, ModuleRequest } from './modules/fetched.ts'
import type { Recording } from './recording/recorder.ts'
import type { Resolutions } from './resolutions.ts'

/** How a fresh process is started, and what it loads. */
export interface Program<Settings = unknown> {
  /** The script to start, which hands its loader to `serve`. */
  entry: string
  /** Undefined for the Node that runs Vitest. */
  runtime?: Runtime | undefined
  cwd: string
  /** Those of the Vitest worker that loaded the file. */
  execArgv: string[]
  env: Record<string, string | undefined>
  /** A folder in which Node 22 and later keep the bytecode of packages, for the next process. */
  compileCache?: string | undefined
  /** What stands before each of the user's paths, where the process runs on a copy of their files. */
  sideRoot?: string | undefined
  setupFiles: string[]
  file: string
  defaults: Defaults
  /** Whatever else the loader needs. */
  settings: Settings
}

/** What earlier processes have found out, so that a later one need not. */
export interface Known {
  /** By `requestKey`. */
  modules: Map<string, FetchedModule>
  resolutions: Resolutions
}

export interface ParentCalls {
  learn(resolutions: Resolutions): Promise<void>
  fetch(...request: ModuleRequest): Promise<FetchedModule>
  /** Any other question that a worker may put to Vitest. */
  ask(method: string, args: unknown[]): Promise<unknown>
}

/** What a process has taken of the machine. */
export interface Footprint {
  /** It has changed a file, opened a port, talked to a server or run a program, which another process might too. */
  reachesOut: boolean
  peakBytes: number
}

export interface ChildCalls extends Pick<Executor, 'open' | 'warmUp' | 'sample' | 'inspect'> {
  /** From now on, notes what is loaded, called and read. To be called before `load`. */
  record(watchdog: boolean): Promise<void>
  /** The same for no more than `footprint` gives. */
  watchFootprint(): Promise<void>
  footprint(): Promise<Footprint>
  /** The characters of the user's code that have run since the last call. The first is to come before `load`. */
  codeRun(): Promise<number>
  /** The answer of the last call. Reading it may run more code, so ask for the recording first. */
  lastAnswers(): Promise<Answer[]>
  /** What `record` has noted since the last call. With `restarts`, the next has the functions again that are called again. */
  recording(restarts: boolean): Promise<Recording>
  /** Lifts the benchmark's time limit. To be called before `open`. */
  allowAnyTime(): Promise<void>
  /** Loads the file and runs the hooks that precede the benchmark; false where the file declares no such benchmark. */
  load(program: Program, selector: Selector, following: Selector[], known: Known, watchdog: boolean): Promise<boolean>
  /** Ends the open benchmark, and does the same for one of those that `load` has named as following. */
  moveOn(selector: Selector): Promise<boolean>
  /** Runs batches of `calls` calls for `ms`, between two marks in V8's log. */
  runMarked(calls: number, ms: number): Promise<void>
  /** The same under V8's sampling heap profiler. Gives the tree of the calls that allocated. */
  sampleAllocations(calls: number, ms: number): Promise<HeapProfiler.SamplingHeapProfileNode>
  /** For counting instructions, after `open`: a warm-up of a set number of calls. */
  openWindows(plan: CountPlan): Promise<void>
  /** Keeps busy until the file `signal` exists, and then runs the windows. */
  runWindows(signal: string): Promise<void>
  /** The teardown of what `open` began, and the hooks that follow the benchmark. */
  close(): Promise<void>
}
