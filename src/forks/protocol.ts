import type { HeapProfiler, Profiler } from 'node:inspector'
import type { Defaults, Selector } from '../api/registry.ts'
import type { Runtime } from '../timing/benchmark.ts'
import type { Executor } from '../timing/executor.ts'
import type { Answer } from '../timing/inspect/answer.ts'
import type { CountPlan } from '../timing/sampling/windows.ts'
import type { ForkCache, ModuleSource } from './module-source.ts'
import type { CallCount } from './recording/coverage.ts'
import type { Recording } from './recording/recorder.ts'
import type { Call } from './rpc.ts'

/** How a fresh process is started, and what it loads. */
export interface Program<Settings = unknown> {
  /** The script to start, which hands its loader to `serve`. */
  entry: string
  /** Undefined for the Node that runs Vitest. */
  runtime?: Runtime | undefined
  cwd: string
  /** The Node flags and environment of the Vitest worker that loaded the file. */
  execArgv: string[]
  env: Record<string, string | undefined>
  /** A folder in which Node 22 and later keep the bytecode of packages, for the next process. */
  compileCache?: string | undefined
  /** The prefix of the user's paths, when the fork runs on a copy of their files (one side of a comparison). */
  sideRoot?: string | undefined
  setupFiles: string[]
  file: string
  defaults: Defaults
  /** Whatever else the loader needs. */
  settings: Settings
}

export const runsOnNode = ({ runtime }: Pick<Program, 'runtime'>): boolean => !runtime || runtime.kind === 'Node'

/** One benchmark, and the code to load it from. */
export interface Target {
  program: Program
  selector: Selector
  source: ModuleSource
  /** A watchdog thread lets the teardown run after an endless loop, but takes as long to start as Node itself. */
  limit: { ms: number; advice: string; hasHooks: boolean; hasWatchdog: boolean }
  /** Later benchmarks of the file that the fork may be reused for. A fork that gives a score or a pair never is. */
  following?: Selector[]
  /** In browser mode, this takes the place of starting a process. */
  openPage?: StartChild
}

/** For a fork in which the watchdog's thread would be taken for the body's. */
export const withoutWatchdog = (target: Target): Target => ({
  ...target,
  limit: { ...target.limit, hasWatchdog: false },
})

export interface ProcessOptions {
  execArgv?: string[]
  /** A wrapper program and its arguments, such as Valgrind, to run Node under. */
  under?: string[]
  /** Uses Node's compile cache to load packages faster. Not for counting, profiling or timing a first call. */
  reusesBytecode?: boolean
  /** Forwards the fork's output. */
  echo?: boolean
  /** For `Math.random()` and for V8's hash tables. */
  seed?: number
  /** Fixes the size of V8's young generation. That makes a ratio less noisy, but would bias an absolute score. */
  fixesHeap?: boolean
  /** Browser forks that are given the same object become iframes of one page, and so share a thread. */
  sharedWith?: object | undefined
}

/** A running process or page. */
export interface Child {
  pid: number | undefined
  call: Call
  /** Ends it at once. Pending calls reject with `reason`. */
  kill(reason: Error): void
  close(): Promise<void>
}

/** The fork's output is forwarded only while `isLoaded` returns true. */
export type StartChild = (target: Target, options: ProcessOptions, isLoaded: () => boolean) => Child

/** The process was killed, or ran out of memory. Vitest's worker would not have survived that either. */
export class FatalError extends Error {}

/** The machine resources that a fork has used. */
export interface Footprint {
  /** It changed a file, opened a port, connected to a server or ran a program, so concurrent forks might conflict. */
  hasSideEffects: boolean
  peakBytes: number
}

/** A profile from V8's inspector, and the texts of its scripts by their ids. */
export interface CpuProfile {
  profile: Profiler.Profile
  scripts: Map<string, string>
}

/** In microseconds of `process.hrtime`. */
export interface Span {
  start: number
  end: number
  /** How long the event loop waited. */
  idle: number
}

export interface ChildCalls extends Pick<Executor, 'open' | 'warmUp' | 'sample' | 'inspect'> {
  /** Starts recording what is loaded, called and read. Call it before `load`. */
  record(watchdog: boolean): Promise<void>
  /** Starts recording only what `footprint` reports. Call it before `load`. */
  watchFootprint(): Promise<void>
  footprint(): Promise<Footprint>
  /** How many characters of the user's code have run since the last call. Call it first before `load`. */
  codeRun(): Promise<number>
  /** Like `codeRun`, but counts the calls of each of the user's functions. */
  callCounts(): Promise<CallCount[]>
  /** Whether a child process or thread has been started since the first call, which must precede `load`. */
  hasStartedOthers(): Promise<boolean>
  /** The body's last return value. Reading it may run more code, so get the recording first. */
  lastAnswers(): Promise<Answer[]>
  /** What was recorded since the last call. With `restarts`, the next recording may report the same functions again. */
  recording(restarts: boolean): Promise<Recording>
  /** Lifts the benchmark's time limit. To be called before `open`. */
  allowAnyTime(): Promise<void>
  /** Loads the file and runs the benchmark's before hooks. False if the file does not declare it. */
  load(
    program: Program,
    selector: Selector,
    following: Selector[],
    cache: ForkCache,
    watchdog: boolean,
  ): Promise<boolean>
  /** Closes the open benchmark, then acts like `load` for one of those passed as `following`. */
  moveOn(selector: Selector): Promise<boolean>
  /** Runs batches of `calls` calls for `ms`, between two marks in V8's log. */
  runMarked(calls: number, ms: number): Promise<Span>
  /** Runs batches under V8's sampling heap profiler. Returns the call tree of the allocations. */
  sampleAllocations(calls: number, ms: number): Promise<HeapProfiler.SamplingHeapProfileNode>
  /** In a page: runs such batches under Chromium's profiler, which takes a sample every `interval` microseconds. */
  sampleCpu(calls: number, ms: number, interval: number): Promise<CpuProfile>
  /** For counting instructions, after `open`: a warm-up of a set number of calls. */
  openWindows(plan: CountPlan): Promise<void>
  /** Busy-waits until the file `signal` exists, then runs the windows in which instructions are counted. */
  runWindows(signal: string): Promise<void>
  /** Runs the teardown that matches `open`, then the benchmark's after hooks. */
  close(): Promise<void>
}
