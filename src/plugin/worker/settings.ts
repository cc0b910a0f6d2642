import type { Defaults } from '../../api/registry.ts'
import type { Comparing } from '../../compare/sides.ts'
import type { Runtime } from '../../engine/benchmark.ts'
import type { HistoryPlan } from '../../history/historian.ts'
import type { ProfileSettings } from '../../profile/profile.ts'
import type { Side } from '../../sides/side.ts'

/** What the main process tells a project's workers, through Vitest's `provide`. */
export interface WorkerSettings {
  root: string
  project: string
  /** The project's benchmark files, and how many files the whole run has. */
  files: string[]
  fileCount: number
  defaults: Defaults
  runtimes: Runtime[]
  memory: boolean | undefined
  threshold: number
  memoryThreshold: number | undefined
  comparing: Comparing | undefined
  history: HistoryPlan | undefined
  /** With either of those: the side that the worker runs in. */
  snapshot: Side | undefined
  /** In any side: what stands before each of the user's paths. */
  sideRoot?: string | undefined
  profile?: ProfileSettings | undefined
  /** A folder for the bytecode that fresh processes share. */
  compileCache?: string | undefined
  /** A folder for Callgrind's files, where instructions are to be counted. */
  countIn?: string | undefined
  /** A folder for V8's logs, where slower benchmarks are to be profiled. */
  explainIn?: string | undefined
  /** `manifest` is the path of its package.json. */
  vitest: { major: number; manifest: string }
  /** Vitest's own `bench` runs on this engine. */
  provider: boolean
  /** There is no terminal report, so each score goes to its test's output. */
  ide: boolean
  /** The Node and V8 flags that the user gave. */
  flags: string[]
  coverage: boolean
  stdoutTaken: boolean
  /** Each benchmark is to report its sampling strategy as it is declared. */
  curves?: boolean | undefined
}

export const SETTINGS_KEY = 'vitest-benchmark-runner'
