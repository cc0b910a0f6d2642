import type { Defaults } from '../declare/score.ts'
import type { Observations } from '../sampling/observe.ts'
import type { Estimate } from '../sampling/warm-up.ts'

/** Which of a file's benchmarks; `occurrence` counts earlier ones of the same group and name. */
export interface Selector {
  group: string | null
  name: string
  occurrence: number
}

/** What a fresh process needs to load a benchmark file as Vitest would. */
export interface Program {
  /** The setup files, then the benchmark file. */
  files: string[]
  /** Vite's `define`: values for globals, and a script that sets the rest. */
  defines: Record<string, unknown>
  definesScript: string
  env: Record<string, unknown>
  provided: Record<string, unknown>
  /** Vitest's option of that name. */
  globals: boolean
}

export type FetchedModule =
  | { kind: 'external'; url: string; interop: boolean }
  | { kind: 'vitest' }
  | { kind: 'inline'; id: string; file: string; code: string; assigned: string[] | null }

export interface ParentCalls {
  fetch(url: string, importer: string | undefined): Promise<FetchedModule>
}

export interface ChildCalls {
  /** Resolves to false where the file declares no such benchmark. */
  load(program: Program, selector: Selector): Promise<boolean>
  /** The whole benchmark, hooks included. */
  measure(defaults: Defaults): Promise<Observations>
  /** Hooks, setup and warm-up. `time` and `mark` may follow, then `close`. */
  open(defaults: Defaults): Promise<Estimate>
  /** Nanoseconds for `calls` calls. */
  time(calls: number): Promise<number>
  /** Runs batches of `calls` calls for `ms`, between two marks in V8's log. */
  runMarked(calls: number, ms: number): Promise<void>
  close(): Promise<void>
}

/** The names of the functions that are compiled to mark V8's log. */
export const MARKS = { start: 'benchmarkRunnerStart', end: 'benchmarkRunnerEnd' }

/** A module's code starts on this line of its script, after the wrapper. */
export const FIRST_LINE = 2
