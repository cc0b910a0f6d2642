import type { TestProject, TestSpecification, Vitest } from 'vitest/node'
import type { Comparing } from '../compare/sides.ts'
import type { HistoryPlan } from '../history/historian.ts'
import type { DisplayOf } from '../reporters/formats/text.ts'
import type { ThemeOptions } from '../reporters/terminal/theme.ts'
import type { ProjectFile, RunError } from '../results/model.ts'
import type { Results } from '../results/results.ts'
import type { Side } from '../sides/side.ts'
import type { Listing } from '../sides/side-files.ts'

export interface Report {
  /** What this run measured. */
  run: Results
  /** The same, with earlier results of a watch session for whatever this run left out. */
  all: Results
  displayOf: DisplayOf
}

/** How the plugin tells this package's reporters about a run. They may be listed anywhere in Vitest's config. */
export interface RunContext {
  theme: ThemeOptions
  /** Called once at the end of each run, and synchronously while the process exits after Ctrl-C. */
  listeners: Set<(report: Report) => void>
  /** Called after those, so that the terminal's summary is the last thing said. */
  lastListeners: Set<(report: Report) => void>
  /** A program is reading standard output, so nothing else may go there. */
  stdoutTaken: boolean
  /** A reporter already shows errors to the person watching. */
  hasTerminal: boolean
  /** The run ends in verdicts, which its reports lead with. */
  compares: boolean
  /** The baseline, which no reporter may replace. */
  protectedFile?: string
  preparation: {
    /** Builds, and makes the sides of a comparison. Only the first call does anything. */
    run(files: readonly TestSpecification[]): Promise<void>
    comparing: Comparing | undefined
    history: HistoryPlan | undefined
    snapshot: Side | undefined
    /** In a watch: the working tree as the snapshot has it. */
    working: Listing | undefined
    /** How many files the run has, in all shards. */
    fileCount: number
  }
  /** What went wrong before any file could run. */
  errors: RunError[]
  /** What holds for the whole run. */
  notes: string[]
  /** Set by the report that has a terminal, to show what is running in its last line. */
  showStatus?: ((text: string) => void) | undefined
  /** Called before anything of a run's end is printed. */
  onPublish?(): void
  /** When merging shards: the files that they should have run between them. */
  expected: ProjectFile[]
  /** Those that the sides of the run stand on. A blob of others is refused. */
  commits: string[]
  /** The command's `-t`, as the user wrote it. */
  namePattern?: string | undefined
  /** The files that reporters will write. */
  outputs: string[]
  failedToWrite?: boolean
  /** One of ours, or one of Vitest's own that runs on this engine through `provider`. */
  isBenchmarkFile(project: TestProject, path: string): boolean
}

/** Set on `globalThis` in a side's Vitest. The command directs that, so the plugin and its options there do nothing. */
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
