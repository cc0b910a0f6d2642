// Runs benchmark files through Vitest, with the project's config where there is one.
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs'
import { basename, dirname, join, normalize, relative, resolve } from 'pathe'
import type { TestSpecification, Vitest } from 'vitest/node'
import type { Command } from '../plugin/install.ts'
import { createBenchVitest, initialise } from '../plugin/internals.ts'
import { type BenchmarkRunnerOptions, PLUGIN_RULES, type ReporterChoice } from '../plugin/options.ts'
import { createPlugin } from '../plugin/plugin.ts'
import { defaultHistogram } from '../plugin/reporters/reporter-list.ts'
import { HistogramReporter } from '../plugin/reporters/terminal-reporters.ts'
import { type Report, type RunContext, runContextOf } from '../plugin/run-context.ts'
import { placeOfFile } from '../plugin/task-results.ts'
import { fileLabel } from '../reporters/phrases.ts'
import { oneLine } from '../reporters/text.ts'
import { EXIT, exitCodeOf } from '../results/tally.ts'
import { plural } from '../results/units.ts'
import { closest, UsageError } from '../results/usage-error.ts'
import type { Flags } from './arguments.ts'

const DEFAULT_FOLDER = 'benchmark'
const CONFIG_FILES = ['vitest', 'vite'].flatMap((tool) =>
  ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `${tool}.config.${extension}`),
)

export class NothingFound extends Error {
  override name = 'NothingFound'
}

interface Setting {
  root: string
  config: string | false
}

/**
 * Where to start Vitest, best first. A config within the nearest package is the only choice. One further up counts if
 * it lists projects; should this package turn out not to be one of them, it runs without a config.
 */
function settingsFor(flags: Flags): Setting[] {
  const cwd = normalize(process.cwd())
  if (flags.config) {
    if (!existsSync(flags.config)) throw new UsageError(`The config file ${flags.config} does not exist.`)
    return [{ root: cwd, config: resolve(flags.config) }]
  }
  let packageRoot: string | undefined
  for (let folder = cwd; ; folder = dirname(folder)) {
    const config = CONFIG_FILES.map((name) => join(folder, name)).find(existsSync)
    const bare: Setting = { root: packageRoot ?? cwd, config: false }
    if (config && !packageRoot) return [{ root: folder, config }]
    if (config && /\bprojects\b/.test(readFileSync(config, 'utf8'))) return [{ root: folder, config }, bare]
    if (existsSync(join(folder, 'package.json'))) packageRoot ??= folder
    if (existsSync(join(folder, '.git')) || dirname(folder) === folder) return [{ ...bare, root: packageRoot ?? cwd }]
  }
}

function existingPath(path: string): string {
  if (existsSync(path)) return normalize(realpathSync(path))
  const folder = dirname(path)
  const guess =
    statSync(folder, { throwIfNoEntry: false })?.isDirectory() && closest(basename(path), readdirSync(folder))
  throw new UsageError(`No such file or folder: ${path}.${guess ? ` Did you mean ${join(folder, guess)}?` : ''}`)
}

function overridesOf(flags: Flags): BenchmarkRunnerOptions {
  const number = (name: 'workers' | 'forks' | 'threshold') => {
    const text = flags[name]?.replace(/%$/, '')
    const value = text === undefined ? undefined : text.trim() === '' ? Number.NaN : Number(text)
    const expected = value !== undefined && PLUGIN_RULES[name](value)
    if (expected) throw new UsageError(`The flag --${name} must be ${expected}, not "${flags[name]}".`)
    return value
  }
  return {
    verbose: flags.verbose,
    monochrome: flags.isMonochrome,
    memory: flags.memory,
    production: flags.production,
    provider: flags.provider,
    workers: number('workers'),
    forks: flags.forks === 'auto' ? 'auto' : number('forks'),
    threshold: number('threshold'),
  }
}

function patternOf({ testNamePattern }: Flags): RegExp | undefined {
  try {
    return testNamePattern === undefined ? undefined : new RegExp(testNamePattern)
  } catch (error) {
    throw new UsageError(`The pattern after -t is not a regular expression. ${(error as Error).message}`)
  }
}

/** The configured reporters, with a terminal report among them and the results file that `--json` asks for. */
function reportersFor(flags: Flags, configured: ReporterChoice[] = []): ReporterChoice[] {
  const onTerminal = (choice: ReporterChoice) =>
    choice === 'histogram' ||
    choice instanceof HistogramReporter ||
    (Array.isArray(choice) && choice[0] === 'histogram' && !choice[1]?.outputFile)
  const json: ReporterChoice[] = flags.json ? [['json', { outputFile: resolve(flags.json) }]] : []
  return [...(configured.some(onTerminal) ? [] : [defaultHistogram()]), ...configured, ...json]
}

async function filesUnder(vitest: Vitest, paths: string[]): Promise<TestSpecification[]> {
  const found = await vitest.globTestSpecifications()
  const all = found.filter(({ project, moduleId }) => runContextOf(vitest)?.isBenchmarkFile(project, moduleId))
  const under = (path: string, files = all) =>
    files.filter(({ moduleId }) => moduleId === path || moduleId.startsWith(`${path.replace(/\/$/, '')}/`))
  const empty = paths.find((path) => under(path).length === 0)
  if (empty === undefined)
    return [...new Set(paths.flatMap((path) => under(path)))].sort((a, b) => (a.moduleId < b.moduleId ? -1 : 1))
  let why = 'Their names end in _benchmark.ts, unless `include` says otherwise.'
  if (relative(vitest.config.root, empty).startsWith('..')) why = `It is outside the project at ${vitest.config.root}.`
  else if (under(empty, found).length > 0) why = "Add --provider to run the files that use Vitest's own bench."
  throw new NothingFound(`No benchmark file found in ${relative(process.cwd(), empty) || '.'}. ${why}`)
}

type Task = Pick<Command, 'baselineName' | 'ref' | 'profile' | 'curves'>

/** Starts Vitest, finds the benchmark files under the given paths, and closes Vitest again after `work`. */
export async function withVitest<T>(
  operands: string[],
  flags: Flags,
  task: Task,
  work: (vitest: Vitest, files: TestSpecification[]) => Promise<T>,
): Promise<T> {
  if (operands.length === 0 && !existsSync(DEFAULT_FOLDER)) {
    throw new NothingFound(
      `No benchmark file found: there is no folder "${DEFAULT_FOLDER}" here. Name the files or folders to run, such as ".".`,
    )
  }
  const paths = (operands.length > 0 ? operands : [DEFAULT_FOLDER]).map(existingPath)
  const overrides = { ...overridesOf(flags), baseline: task.baselineName && resolve(task.baselineName) }
  const command: Command = { ...task, paths, overrides, reporters: (configured) => reportersFor(flags, configured) }
  const testNamePattern = patternOf(flags)
  let notFound: unknown
  for (const setting of settingsFor(flags)) {
    const vitest = await createBenchVitest({ ...setting, testNamePattern }, flags.project ?? [], [
      createPlugin({ options: {}, command }),
    ])
    try {
      const files = await filesUnder(vitest, paths).catch((error) => {
        notFound = error
      })
      if (!files) continue
      await initialise(vitest)
      return await work(vitest, files)
    } finally {
      await vitest.close()
    }
  }
  throw notFound
}

export interface Plan extends Task {
  /** Called once the files are known and before any runs. What it returns is called with the results. */
  beforeRun?(files: TestSpecification[], vitest: Vitest): (report: Report) => void
}

/** Runs the benchmarks, and gives the exit code. */
export const drive = (operands: string[], flags: Flags, { beforeRun, ...task }: Plan = {}): Promise<number> =>
  withVitest(operands, flags, task, async (vitest, files) => {
    const context = runContextOf(vitest) as RunContext
    let code: number = EXIT.noneFound
    if (beforeRun) context.listeners.add(beforeRun(files, vitest))
    context.listeners.add(({ run }) => {
      code = exitCodeOf(run)
    })
    const list = files.map(({ project, moduleId }) => `  ${oneLine(fileLabel(placeOfFile(project, moduleId)))}\n`)
    ;(context.stdoutTaken ? process.stderr : process.stdout).write(
      `Found ${plural(files.length, 'benchmark file')}:\n${list.join('')}\n`,
    )
    const { testModules, unhandledErrors } = await vitest.runTestSpecifications(files, true)
    // Where a global setup fails, Vitest 4 throws, and Vitest 5 returns.
    const neverBegan = testModules.length === 0 && unhandledErrors.length > 0
    return context.failedToWrite || neverBegan ? EXIT.usage : code
  })
