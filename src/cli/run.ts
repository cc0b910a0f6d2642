// Runs benchmark files through Vitest, with the project's config where there is one.

import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'pathe'
import type { TestSpecification, Vitest } from 'vitest/node'
import { closest, UsageError } from '../common/errors/usage-error.ts'
import { realPath } from '../common/files/paths.ts'
import { oneLine } from '../common/text/layout.ts'
import { plural } from '../common/text/units.ts'
import { StepFailed } from '../forks/run-step.ts'
import { reportEmptyRun } from '../plugin/internals/reports.ts'
import { createBenchVitest, initialise, runFiles } from '../plugin/internals/runs.ts'
import { CONFIG_FILES } from '../plugin/internals/version.ts'
import { createPlugin } from '../plugin/plugin.ts'
import { blobsFor } from '../plugin/results/blobs.ts'
import { projectFileOf } from '../plugin/results/task-results.ts'
import { type Report, type RunContext, runContextOf } from '../plugin/run-context.ts'
import type { Command } from '../plugin/setup/command.ts'
import { hideToken, restoreUnclaimedToken } from '../reporters/github/token.ts'
import { fileLabel } from '../reporters/phrases.ts'
import { wholeRunError } from '../results/sections.ts'
import { EXIT, exitCodeOf } from '../results/tally.ts'
import type { Flags } from './arguments.ts'
import { findFiles } from './find-files.ts'
import { blobOf, failOnOf, overridesOf, patternSyntaxError, reportersFor, vitestOptionsOf } from './overrides.ts'

interface StartingPoint {
  root: string
  config: string | false
}

/**
 * The roots and configs to try, best first. A config within the nearest package is the only choice. One further up is
 * tried if it lists `projects`; if this package is not one of them, it runs without a config.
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

type Task = Pick<Command, 'baselineName' | 'request' | 'history' | 'explainIn' | 'profile' | 'curves' | 'lists'>

/** Starts Vitest, finds the benchmark files under the given paths, and closes Vitest again after `work`. */
export async function withVitest<T>(
  operands: string[],
  flags: Flags,
  task: Task,
  work: (vitest: Vitest, files: TestSpecification[]) => Promise<T>,
): Promise<T> {
  const paths = operands.map(existingPath)
  // The config decides whether the github reporter runs, but it is untrusted code, so hide the token before it loads.
  hideToken()
  const overrides = { ...overridesOf(flags), baseline: task.baselineName && resolve(task.baselineName) }
  const given = {
    ...task,
    env: { ...process.env },
    overrides,
    blob: blobOf(flags),
    commentId: flags['comment-id'],
    failOn: failOnOf(flags),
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
      namedFiles: [],
      scriptArgs: flags.scriptArgs ?? [],
    }
    const vitest = await createBenchVitest({ ...start, ...options }, projects, [createPlugin({ options: {}, command })])
    try {
      const files = await findFiles(vitest, command).catch((error) => {
        notFound = error
      })
      if (!files) continue
      // `mergeReports` initialises the reporters itself.
      if (!vitest.config.mergeReports) await initialise(vitest).then(() => restoreUnclaimedToken(given.env))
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

const placesOf = (files: TestSpecification[]) => files.map(({ project, moduleId }) => projectFileOf(project, moduleId))

async function run(vitest: Vitest, files: TestSpecification[], context: RunContext) {
  const { mergeReports } = vitest.config
  try {
    await context.preparation.run(files)
  } catch (error) {
    if (!(error instanceof StepFailed)) throw error
    context.errors.push(wholeRunError(error.message))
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
export const runBenchmarks = (operands: string[], flags: Flags, { beforeRun, ...task }: Job = {}): Promise<number> =>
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
    if (code === EXIT.noneFound && !flags.shard && patternSyntaxError(flags))
      throw new UsageError(`The pattern after -t is not a regular expression. ${patternSyntaxError(flags)}`)
    return flags.shard && code === EXIT.noneFound ? EXIT.ok : code
  })
