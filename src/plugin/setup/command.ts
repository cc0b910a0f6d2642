import type { ProfileSettings } from '../../profile/profile.ts'
import type { BenchmarkRunnerOptions, ReporterChoice } from '../options.ts'
import type { VitestStart } from '../sides/protocol.ts'
import type { ComparisonRequest, HistoryRequest } from './preparation.ts'

/** What the `benchmark-runner` command adds to the project's own options. */
export interface Command {
  overrides: BenchmarkRunnerOptions
  reporters(configured: ReporterChoice[] | undefined): ReporterChoice[]
  start: VitestStart
  /** The paths to run, and those in which Vitest's own benchmark files run too. `findFiles` completes both. */
  paths: string[]
  providedIn: string[]
  /** The files in `paths` that no glob matches, and the arguments after `--`, which are for scripts. */
  namedFiles: string[]
  scriptArgs: string[]
  /** The results file to compare with, as the user wrote it. */
  baselineName?: string | undefined
  request?: ComparisonRequest | undefined
  history?: HistoryRequest | undefined
  /** The user's environment, before Vitest changed it. */
  env: Record<string, string | undefined>
  /** A folder for V8's logs. Set only if benchmarks that got slower are to be profiled. */
  explainIn?: string | undefined
  /** Where a shard is to write its blob; true for Vitest's own folder. */
  blob?: string | boolean | undefined
  profile?: ProfileSettings | undefined
  curves?: boolean | undefined
  lists?: boolean | undefined
  commentId: string | undefined
  failOn: string[] | undefined
}

/** A plugin instance's `api`. The first instance to be called acts for all of them. */
export interface PluginApi {
  options: BenchmarkRunnerOptions
  command?: Command | undefined
}
