import type { Defaults } from '../../api/registry.ts'
import type { HistoryPlan } from '../../compare/history/history-search.ts'
import type { ComparisonPlan } from '../../compare/matching.ts'
import type { Side } from '../../compare/sides/side.ts'
import type { ProfileSettings } from '../../profile/profile.ts'
import type { ScriptSettings } from '../../scripts/loading.ts'
import type { Runtime } from '../../timing/benchmark.ts'

/** What the main process tells a project's workers, through Vitest's `provide`. */
export interface WorkerSettings {
  root: string
  project: string
  /** The project's benchmark files, and how many files the whole run has. */
  files: string[]
  fileCount: number
  /** Set if some files are scripts for another harness. `areAll` is true if the project runs no other file. */
  script: (ScriptSettings & { files: string[]; areAll: boolean }) | undefined
  /** The files are loaded only for the names of their benchmarks. */
  lists?: boolean | undefined
  defaults: Defaults
  runtimes: Runtime[]
  /** True for a browser project in which each benchmark can get its own pages. */
  hasFreshPages: boolean
  memory: boolean | undefined
  threshold: number
  memoryThreshold: number | undefined
  comparisonPlan: ComparisonPlan | undefined
  history: HistoryPlan | undefined
  /** With `comparisonPlan` or `history`: the copy of the working tree that the worker runs in. */
  snapshot: Side | undefined
  /** In any side: the prefix that turns a path in the working tree into the side's path. */
  sideRoot?: string | undefined
  profile?: ProfileSettings | undefined
  /** A folder for the compile cache that forks share. */
  compileCache?: string | undefined
  /** A folder for Callgrind's files. Set only if instructions are to be counted. */
  countIn?: string | undefined
  /** A folder for V8's logs. Set only if benchmarks that got slower are to be profiled. */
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
  /** For the `sample-size` command: each benchmark reports its sampling strategy when it is declared. */
  curves?: boolean | undefined
}

export const SETTINGS_KEY = 'vitest-benchmark-runner'
