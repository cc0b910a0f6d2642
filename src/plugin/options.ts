import type { Reporter } from 'vitest/node'
import { checkOptions, type OptionCheck, rules } from '../api/options.ts'
import { UsageError, unknownWord } from '../common/errors/usage-error.ts'
import { REPORTER_NAMES, type ReporterName } from '../reporters/names.ts'
import { checkColors, type Styles } from '../reporters/terminal/color-profile.ts'
import type { Forks } from '../timing/benchmark.ts'
import type { SampleSize } from '../timing/sampling/sample-size.ts'
import type { ReporterOptions } from './reporters/format-reporters.ts'
import type { GithubReporterOptions } from './reporters/github-reporter.ts'

export type ReporterChoice =
  ReporterName | [ReporterName] | [ReporterName, ReporterOptions & GithubReporterOptions] | Reporter

export interface BenchmarkRunnerOptions {
  /** Globs of benchmark files. By default, every file whose name ends in `_benchmark.ts`, `.js` and so on. */
  include?: string | string[]
  /** `['histogram']` by default. */
  reporters?: ReporterChoice | ReporterChoice[]
  /** A preset, or styles by role. */
  colors?: 'dark' | 'light' | Partial<Styles>
  monochrome?: boolean
  /** Prints stacks, and all figures of each score. */
  verbose?: boolean
  /** Milliseconds, for benchmarks that do not set their own. */
  warmUpDuration?: number
  /** For benchmarks that do not set their own. */
  sampleSize?: SampleSize
  /** How many files run at once; 1 by default. More is quicker, and noisier. */
  workers?: number
  /** Forks (fresh processes) per benchmark. The default, `'auto'`, is three undisturbed ones. 0 measures in place. */
  forks?: Forks
  /** The Node, Bun or Deno that runs the forks: a path, or a name on the PATH. A list gives one result for each. */
  runtime?: string | string[]
  /** Also measures allocation, garbage collection and leaks. */
  memory?: boolean
  /** Also counts instructions per call, with Valgrind. A comparison then judges by the counts. */
  count?: boolean
  /** Loads benchmarks, not tests, as in production: `NODE_ENV`, `import.meta.env`, export conditions. On by default. */
  production?: boolean
  /** A shell command that builds the project before measuring: in the working tree, or in each side of a comparison. */
  build?: string
  /** Globs of the working tree's files that every side of a comparison gets, such as a corpus that git ignores. */
  copy?: string | string[]
  /** Installs a side's packages if they differ from the working tree's. Default: by its lock file. False: never. */
  install?: string | false
  /** A results file to compare with, relative to Vitest's root. */
  baseline?: string
  /** The slowdown, in percent, that fails a comparison; 5 by default. */
  threshold?: number
  /** The increase in bytes per call, in percent, that fails a comparison. So does a new leak. Implies `memory`. */
  memoryThreshold?: number
  /** Lists benchmarks among the tests. By default, only for the VS Code extension, `vitest list` and `vitest --ui`. */
  ide?: boolean
  /** Measures the project's own `.bench.ts` files with this engine too. */
  provider?: boolean
}

const DEFAULT_INCLUDE = '**/*_benchmark.?(c|m)[jt]s?(x)'

export const includeOf = ({ include = DEFAULT_INCLUDE }: BenchmarkRunnerOptions): string[] => [include].flat()

/** A lone `[name, options]` is one reporter, not two. */
export function reportersOf({ reporters }: BenchmarkRunnerOptions): ReporterChoice[] | undefined {
  if (!Array.isArray(reporters)) return reporters === undefined ? undefined : [reporters]
  const [first, second] = reporters as unknown[]
  const isPair =
    reporters.length === 2 &&
    typeof first === 'string' &&
    typeof second === 'object' &&
    second !== null &&
    ('outputFile' in second || 'commentId' in second)
  return (isPair ? [reporters] : reporters) as ReporterChoice[]
}

const path: OptionCheck = (value) => (typeof value === 'string' && value !== '' ? undefined : 'a path')

const globs: OptionCheck = (value) => ([value].flat().some(path) ? 'a glob or a list of globs' : undefined)

const shellCommand: OptionCheck = (value) =>
  typeof value === 'string' && value.trim() !== '' ? undefined : 'a command'

function checkReporter(choice: unknown): void {
  if (typeof choice === 'object' && choice !== null && !Array.isArray(choice)) return
  const [name, options] = [choice].flat()
  if (!REPORTER_NAMES.includes(name as ReporterName))
    throw new TypeError(unknownWord('reporter', String(name), REPORTER_NAMES))
  checkOptions(
    options,
    name === 'github' ? { commentId: (id) => (typeof id === 'string' ? undefined : 'a text') } : { outputFile: path },
  )
}

export const PLUGIN_RULES: Record<keyof BenchmarkRunnerOptions, OptionCheck> = {
  include: globs,
  copy: globs,
  reporters: (value) => void reportersOf({ reporters: value as ReporterChoice })?.forEach(checkReporter),
  colors: (value) => void checkColors(value),
  monochrome: rules.flag,
  verbose: rules.flag,
  warmUpDuration: rules.milliseconds,
  sampleSize: rules.sampleSize,
  workers: rules.count,
  forks: rules.forks,
  runtime: (value) => ([value].flat().some(path) ? 'a program, or a list of programs' : undefined),
  memory: rules.flag,
  count: rules.flag,
  production: rules.flag,
  build: shellCommand,
  install: (value) => (value === false || !shellCommand(value) ? undefined : 'a command, or false'),
  baseline: path,
  threshold: rules.percentage,
  memoryThreshold: rules.percentage,
  ide: rules.flag,
  provider: rules.flag,
}

export function checkPluginOptions(options: unknown): void {
  try {
    checkOptions(options, PLUGIN_RULES)
  } catch (error) {
    throw new UsageError(`benchmarkRunner(): ${(error as Error).message}`)
  }
}
