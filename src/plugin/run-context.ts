import type { TestProject, TestSpecification, Vitest } from 'vitest/node'
import type { HistoryPlan } from '../compare/history/history-search.ts'
import type { ComparisonPlan } from '../compare/matching.ts'
import type { Side } from '../compare/sides/side.ts'
import type { FileHashes } from '../compare/sides/side-files.ts'
import type { DisplayOf } from '../reporters/formats/text.ts'
import type { ThemeOptions } from '../reporters/terminal/theme.ts'
import type { ProjectFile, Results, RunError } from '../results/model.ts'

export interface Report {
  /** What this run measured. */
  run: Results
  /** `run`, plus the watch session's earlier results for the benchmarks that this run left out. */
  all: Results
  displayOf: DisplayOf
}

/** How the plugin tells this package's reporters about a run. They may be listed anywhere in Vitest's config. */
export interface RunContext {
  theme: ThemeOptions
  /** Called once at the end of each run, and synchronously while the process exits after Ctrl-C. */
  listeners: Set<(report: Report) => void>
  /** Called after `listeners`, so that the terminal's summary is printed last. */
  lastListeners: Set<(report: Report) => void>
  /** A program is reading standard output, so nothing else may go there. */
  stdoutTaken: boolean
  /** A terminal reporter is active, and prints the errors. */
  hasTerminal: boolean
  /** The run is a comparison, so its reports start with the verdicts. */
  compares: boolean
  /** The baseline file, which no reporter may overwrite. */
  protectedFile?: string
  preparation: {
    /** Runs the build, or creates the sides of a comparison. Only the first call does anything. */
    run(files: readonly TestSpecification[]): Promise<void>
    comparisonPlan: ComparisonPlan | undefined
    history: HistoryPlan | undefined
    snapshot: Side | undefined
    /** In watch mode: the working tree's files, as they were copied into the snapshot. */
    working: FileHashes | undefined
    /** How many files the run has, in all shards. */
    fileCount: number
  }
  /** Errors from before any file could run. */
  errors: RunError[]
  /** Notes that apply to the whole run. */
  notes: string[]
  /** Set by the reporter that writes to a TTY, to show what is running in its last line. */
  showStatus?: ((text: string) => void) | undefined
  /** Called before the end-of-run reports are printed. */
  onPublish?(): void
  /** When merging shards: the files that they should have run between them. */
  expected: ProjectFile[]
  /** The commits that the run compares. A shard's blob from other commits is rejected. */
  commits: string[]
  /** The command's `-t`, as the user wrote it. */
  namePattern?: string | undefined
  /** The command's `--comment-id` and `--fail-on`. */
  commentId: string | undefined
  failOn: string[] | undefined
  /** The github reporter is among this run's. */
  annotates?: boolean
  /** The files that reporters will write. */
  outputs: string[]
  failedToWrite?: boolean
  /** Sends the workers their settings. A run does this itself; call it before `collectTests`, which starts no run. */
  prepareWorkers(files: readonly TestSpecification[]): void
  /** True for this package's files, and for Vitest's own benchmark files that run here through `provider`. */
  isBenchmarkFile(project: TestProject, path: string): boolean
}

/** Set on `globalThis` in a side's Vitest. The CLI controls that one, so the plugin and its options are inert. */
export const IN_SIDE = Symbol.for('vitest-benchmark-runner.side')

const KEY = Symbol.for('vitest-benchmark-runner.context')

/** Undefined in a run that has no benchmarks, such as plain `vitest`. */
export const runContextOf = (vitest: Vitest): RunContext | undefined => (vitest.config as { [KEY]?: RunContext })[KEY]

export function setRunContext(vitest: Vitest, context: RunContext): void {
  Object.defineProperty(vitest.config, KEY, { value: context })
}

/** Vitest 5 runs benchmarks in a copy of the project named "x (bench)"; results carry the user's own name for it. */
export const projectNameOf = (project: TestProject): string => {
  const benchmark = project.config.benchmark as { enabled?: boolean; projectName?: string } | undefined
  return (benchmark?.enabled ? benchmark.projectName : undefined) ?? project.name
}
