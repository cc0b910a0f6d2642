import type { Defaults } from '../../api/registry.ts'
import type { Comparing } from '../../compare/sides.ts'
import type { Runtime } from '../../engine/benchmark.ts'
import type { HistoryPlan } from '../../history/historian.ts'
import type { ProfileSettings } from '../../profile/profile.ts'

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
  profile?: ProfileSettings | undefined
  /** A folder for the bytecode that fresh processes share. */
  compileCache?: string | undefined
  /** A folder for Callgrind's files, where instructions are to be counted. */
  countIn?: string | undefined
  /** A folder for V8's logs, where slower benchmarks are to be profiled. */
  explainIn?: string | undefined
  /** Where Vite looks for .env files, and which of their variables it takes. */
  dotenv: { folder: string | false; mode: string; prefixes: string[] }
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
