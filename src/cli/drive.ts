// Runs benchmark files through Vitest, with the project's config where there is one.

import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { basename, dirname, join, relative, resolve } from 'pathe'
import type { TestSpecification, Vitest } from 'vitest/node'
import { closest, UsageError } from '../errors/usage-error.ts'
import { realPath, within } from '../files/paths.ts'
import { CONFIG_FILES, createBenchVitest, initialise, reportEmptyRun, runFiles } from '../plugin/internals.ts'
import { createPlugin } from '../plugin/plugin.ts'
import { blobsFor } from '../plugin/results/blobs.ts'
import { placeOfFile } from '../plugin/results/task-results.ts'
import { type Report, type RunContext, runContextOf } from '../plugin/run-context.ts'
import type { Command } from '../plugin/setup/install.ts'
import { StepFailed } from '../process/run-step.ts'
import { fileLabel } from '../reporters/phrases.ts'
import { fileError } from '../results/sections.ts'
import { EXIT, exitCodeOf } from '../results/tally.ts'
import { oneLine } from '../text/layout.ts'
import { listed, plural } from '../text/units.ts'
import type { Flags } from './arguments.ts'
import { blobOf, overridesOf, patternFault, reportersFor, vitestOptionsOf } from './overrides.ts'

const DEFAULT_FOLDER = 'benchmark'

export class NothingFound extends Error {
  override name = 'NothingFound'
}

interface StartingPoint {
  root: string
  config: string | false
}

/**
 * Where to start Vitest, best first. A config within the nearest package is the only choice. One further up counts if
 * it lists projects; should this package turn out not to be one of them, it runs without a config.
 */
function startingPointsFor(flags: Flags): StartingPoint[] {
  const cwd = realPath('.')
  if (flags.config) {
    if (!existsSync(flags.config)) throw new UsageError(`The config file ${flags.config} does not exist.`)
    return [{ root: cwd, config: resolve(flags.config) }]
  }
  let packageRoot: string | undefined
  for (let folder = cwd; ; folder = dirname(folder)) {
    const config = CONFIG_FILES.map((name) => join(folder, name)).find(existsSync)
    const bare: StartingPoint = { root: packageRoot ?? cwd, config: false }
    if (config && !packageRoot) return [{ root: folder, config }]
    if (config && /\bprojects\b/.test(readFileSync(config, 'utf8'))) return [{ root: folder, config }, bare]
    if (existsSync(join(folder, 'package.json'))) packageRoot ??= folder
    if (existsSync(join(folder, '.git')) || dirname(folder) === folder) return [{ ...bare, root: packageRoot ?? cwd }]
  }
}

function existingPath(path: string): string {
  if (existsSync(path)) return realPath(path)
  const folder = dirname(path)
  const guess =
    statSync(folder, { throwIfNoEntry: false })?.isDirectory() && closest(basename(path), readdirSync(folder))
  throw new UsageError(`No such file or folder: ${path}.${guess ? ` Did you mean ${join(folder, guess)}?` : ''}`)
}

/** The nearest folder with a package.json, or else the working folder. */
export function packageFolder(): string {
  for (let folder = realPath('.'); dirname(folder) !== folder; folder = dirname(folder))
    if (existsSync(join(folder, 'package.json'))) return folder
  return realPath('.')
}

/**
 * Finds the benchmark files, and fills in where the command looks for them. A path that holds none of ours is searched
 * for Vitest's own. Without a path or a `benchmark` folder, the whole package is searched for both kinds.
 */
async function findFiles(vitest: Vitest, { paths, providedIn }: Command): Promise<TestSpecification[]> {
  const found = await vitest.globTestSpecifications()
  const under = (path: string) =>
    found.filter(
      ({ project, moduleId }) =>
        within(path, moduleId) !== undefined && runContextOf(vitest)?.isBenchmarkFile(project, moduleId),
    )
  if (paths.length === 0) {
    const isUsed = found.some(({ moduleId }) => within(realPath(DEFAULT_FOLDER), moduleId))
    paths.push(isUsed ? realPath(DEFAULT_FOLDER) : packageFolder())
    if (!isUsed) providedIn.push(...paths)
    const others = found.filter(
      ({ moduleId }) => !within(paths[0] as string, moduleId) && within(packageFolder(), moduleId),
    )
    const names = [...new Set(others.map(({ moduleId }) => relative(realPath('.'), moduleId)))].sort()
    if (names.length > 0)
      runContextOf(vitest)?.notes.push(`Only the folder ${DEFAULT_FOLDER} ran. Name a path to run ${listed(names)}.`)
  }
  providedIn.push(...paths.filter((path) => under(path).length === 0))
  const empty = paths.find((path) => under(path).length === 0)
  if (empty === undefined) return [...new Set(paths.flatMap(under))].sort((a, b) => (a.moduleId < b.moduleId ? -1 : 1))
  const why = relative(vitest.config.root, empty).startsWith('..')
    ? `It is outside the project at ${vitest.config.root}.`
    : 'Their names end in _benchmark.ts or .bench.ts, unless `include` or `benchmark.include` says otherwise. They must lie in `test.dir`, if the config sets that.'
  throw new NothingFound(`No benchmark file found in ${relative(realPath('.'), empty) || '.'}. ${why}`)
}

type Task = Pick<Command, 'baselineName' | 'request' | 'history' | 'explainIn' | 'profile' | 'curves'>

/** Starts Vitest, finds the benchmark files under the given paths, and closes Vitest again after `work`. */
export async function withVitest<T>(
  operands: string[],
  flags: Flags,
  task: Task,
  work: (vitest: Vitest, files: TestSpecification[]) => Promise<T>,
): Promise<T> {
  const paths = operands.map(existingPath)
  const overrides = { ...overridesOf(flags), baseline: task.baselineName && resolve(task.baselineName) }
  const given = {
    ...task,
    env: { ...process.env },
    overrides,
    blob: blobOf(flags),
    reporters: reportersFor(flags, !!task.history),
  }
  const options = vitestOptionsOf(flags)
  let notFound: unknown
  for (const start of startingPointsFor(flags)) {
    const projects = flags.project ?? []
    const command: Command = {
      ...given,
      start: { ...start, projects, testNamePattern: options.testNamePattern },
      paths: [...paths],
      providedIn: [],
    }
    const vitest = await createBenchVitest({ ...start, ...options }, projects, [createPlugin({ options: {}, command })])
    try {
      const files = await findFiles(vitest, command).catch((error) => {
        notFound = error
      })
      if (!files) continue
      // Merging tells the reporters by itself.
      if (!vitest.config.mergeReports) await initialise(vitest)
      return await work(vitest, files)
    } finally {
      await vitest.close()
    }
  }
  throw notFound
}

export interface Job extends Task {
  /** Called once the files are known and before any runs. What it returns is called with the results. */
  beforeRun?(files: TestSpecification[], vitest: Vitest): (report: Report) => void
}

const placesOf = (files: TestSpecification[]) => files.map(({ project, moduleId }) => placeOfFile(project, moduleId))

async function run(vitest: Vitest, files: TestSpecification[], context: RunContext) {
  const { mergeReports } = vitest.config
  try {
    await context.preparation.run(files)
  } catch (error) {
    if (!(error instanceof StepFailed)) throw error
    context.errors.push(fileError({ project: '', file: '' }, error.message))
    await reportEmptyRun(vitest)
    return { testModules: [], unhandledErrors: [] }
  }
  if (mergeReports) {
    if (!statSync(mergeReports, { throwIfNoEntry: false })?.isDirectory())
      throw new UsageError(`There is no folder ${mergeReports} to take the shards' blobs from.`)
    context.expected.push(...placesOf(files))
    return vitest.mergeReports(blobsFor(mergeReports, files))
  }
  return runFiles(vitest, files)
}

/** Runs the benchmarks, and gives the exit code. */
export const drive = (operands: string[], flags: Flags, { beforeRun, ...task }: Job = {}): Promise<number> =>
  withVitest(operands, flags, task, async (vitest, files) => {
    const context = runContextOf(vitest) as RunContext
    let code: number = EXIT.noneFound
    if (beforeRun) context.listeners.add(beforeRun(files, vitest))
    context.listeners.add(({ run }) => {
      code = exitCodeOf(run)
    })
    const list = placesOf(files).map((place) => `  ${oneLine(fileLabel(place))}\n`)
    context.namePattern = flags.testNamePattern
    const stream =
      context.stdoutTaken || context.compares || vitest.config.mergeReports ? process.stderr : process.stdout
    if (!flags.watch) stream.write(`Found ${plural(files.length, 'benchmark file')}:\n${list.join('')}\n`)
    const { testModules, unhandledErrors } = await run(vitest, files, context)
    // Where a global setup fails, Vitest 4 throws, and Vitest 5 returns.
    const neverBegan = testModules.length === 0 && unhandledErrors.length > 0
    if (context.failedToWrite || neverBegan) return EXIT.usage
    if (code === EXIT.noneFound && !flags.shard && patternFault(flags))
      throw new UsageError(`The pattern after -t is not a regular expression. ${patternFault(flags)}`)
    return flags.shard && code === EXIT.noneFound ? EXIT.ok : code
  })
