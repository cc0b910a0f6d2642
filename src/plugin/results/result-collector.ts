import type { Reporter, SerializedError, TestModule, TestRunEndReason, TestSpecification, Vitest } from 'vitest/node'
import { errorInfo } from '../../common/errors/error-info.ts'
import { withoutCommands } from '../../common/text/layout.ts'
import { plural } from '../../common/text/units.ts'
import { failureLines } from '../../reporters/terminal/ending-lines.ts'
import { ERASE_LINE } from '../../reporters/terminal/live-report.ts'
import { type Terminal, themeOf } from '../../reporters/terminal/theme.ts'
import { currentEnvironment } from '../../results/environment.ts'
import { growthOf } from '../../results/growth.ts'
import { withLateNoise } from '../../results/late-noise.ts'
import { isCompleted, type Results, type RunError } from '../../results/model.ts'
import { withRanks } from '../../results/rank.ts'
import { fileError, fileKey } from '../../results/sections.ts'
import { EXIT, exitCodeOf } from '../../results/tally.ts'
import { descendantsOf, killAll } from '../../timing/limits/descendants.ts'
import type { RunContext } from '../run-context.ts'
import type { Comparer } from './comparers.ts'
import { type FileResults, LatestResults, recordOf, sortedByFile } from './file-results.ts'
import { fileMetaOf } from './task-meta.ts'
import { messageOf, outcomeOf, projectFileOf } from './task-results.ts'

const commitsPhrase = (commits: string[]) => commits.map((commit) => commit.slice(0, 7)).join(' → ') || 'no comparison'

/** Starts each run, gathers its results, and hands them to the reporters. It precedes them in Vitest's list. */
export class ResultCollector implements Reporter {
  readonly #vitest: Vitest
  readonly #context: RunContext
  readonly #comparer: Comparer | undefined
  readonly #latest = new LatestResults()
  /** The files of this run that have begun to report. */
  #modules = new Map<string, TestModule>()
  #startedAt = 0
  #fileCount = 0

  constructor(vitest: Vitest, context: RunContext, comparer: Comparer | undefined) {
    this.#vitest = vitest
    this.#context = context
    this.#comparer = comparer
  }

  /** On Ctrl-C Vitest exits at once, without telling reporters. A busy fork would never notice, so it is killed. */
  readonly #onExit = () => {
    killAll(descendantsOf(process.pid))
    this.#publish([...this.#modules.values()], [], true)
  }

  async onTestRunStart(files: readonly TestSpecification[]): Promise<void> {
    this.#startedAt = performance.now()
    this.#fileCount = files.filter(({ project, moduleId }) => this.#context.isBenchmarkFile(project, moduleId)).length
    if (this.#fileCount > 0) await this.#context.preparation.run(files)
    await this.#comparer?.prepare?.([...files])
    this.#modules = new Map()
    process.prependOnceListener('exit', this.#onExit)
  }

  onTestModuleCollected(module: TestModule): void {
    this.#modules.set(module.id, module)
  }

  onUserConsoleLog({ type, content, taskId }: { type: string; content: string; taskId?: string }): void {
    const { state, logger, config } = this.#vitest
    const task = state.idMap.get(taskId ?? '')
    const module = task && (state.getReportedEntity(task.file) as TestModule | undefined)
    if (config.silent || (module && !this.#context.isBenchmarkFile(module.project, module.moduleId))) return
    if (config.onConsoleLog?.(content, type as 'stdout', module) === false) return
    const stream = (
      type === 'stdout' && !this.#context.stdoutTaken ? logger.outputStream : logger.errorStream
    ) as Terminal
    stream.write(`${stream.isTTY ? ERASE_LINE : ''}${content.replace(/\n?$/, '\n')}`)
  }

  onTestRemoved(path?: string): void {
    if (path) this.#latest.remove(path)
  }

  onTestRunEnd(modules: readonly TestModule[], unhandled: readonly SerializedError[], reason: TestRunEndReason): void {
    process.off('exit', this.#onExit)
    this.#publish(modules, unhandled, reason === 'interrupted')
  }

  #unhandled(error: SerializedError, modules: readonly TestModule[]): RunError {
    const module = modules.find(({ moduleId }) => moduleId === error.VITEST_TEST_PATH)
    const place = module ? projectFileOf(module.project, module.moduleId) : { project: '', file: '' }
    return {
      ...place,
      group: null,
      ...errorInfo({ message: messageOf(error), stack: error.stack }, this.#vitest.config.root),
    }
  }

  #assemble(records: FileResults[], unhandled: RunError[], interrupted: boolean): Results {
    const benchmarks = withRanks(records.flatMap((record) => record.benchmarks))
    const shardTimes = (this.#vitest.state.blobs?.executionTimes ?? []) as number[]
    const results: Results = {
      format: 1,
      environment: benchmarks.find(isCompleted)?.environment ?? currentEnvironment(),
      startedAt: new Date(performance.timeOrigin + this.#startedAt).toISOString(),
      durationMs: Math.round(
        shardTimes.length > 0 ? shardTimes.reduce((a, b) => a + b) : performance.now() - this.#startedAt,
      ),
      ...(interrupted && { interrupted }),
      benchmarks,
      errors: [...records.flatMap((record) => record.errors), ...unhandled],
    }
    const growth = growthOf(benchmarks)
    if (growth.length > 0) results.growth = growth
    const notes = new Set([...this.#context.notes, ...records.flatMap((record) => record.notes)])
    const notStarted = interrupted ? this.#fileCount - records.length : 0
    if (notStarted > 0) notes.add(`${plural(notStarted, 'more file')} never ran.`)
    if (notes.size > 0) results.notes = [...notes]
    const marked = withLateNoise(results)
    const compared = this.#comparer?.compare(marked) ?? marked
    if (compared.comparison) compared.comparison.failOn = this.#context.failOn
    return compared
  }

  #noneFound(stream: Terminal): void {
    const { watch, shard, passWithNoTests } = this.#vitest.config
    const pattern = this.#vitest.getGlobalTestNamePattern()
    stream.write(
      `No benchmark ${pattern ? `matches -t "${this.#context.namePattern ?? pattern.source}"` : 'found to run'}.\n`,
    )
    if (!watch && !shard && !passWithNoTests) process.exitCode ||= 1
  }

  #publish(modules: readonly TestModule[], unhandledErrors: readonly SerializedError[], interrupted: boolean): void {
    const context = this.#context
    context.onPublish?.()
    const isOurs = ({ project, moduleId }: TestModule) => context.isBenchmarkFile(project, moduleId)
    const commitsIn = (module: TestModule) => fileMetaOf(module.meta())?.commits ?? []
    const isStale = (module: TestModule) =>
      !!this.#vitest.config.mergeReports && String(commitsIn(module)) !== String(context.commits)
    const stale = modules.filter(isOurs).filter(isStale)
    const records = sortedByFile(
      modules.filter((module) => isOurs(module) && !isStale(module)).map((module) => recordOf(module, !interrupted)),
    )
    // If a global setup throws, Vitest 5 ends the run with no files. A run without benchmark files is not reported.
    const neverBegan = this.#fileCount > 0 && unhandledErrors.length > 0
    if (records.length === 0 && !neverBegan && context.errors.length + context.expected.length === 0) return
    for (const record of records) this.#latest.add(record, interrupted || !!this.#vitest.getGlobalTestNamePattern())

    const lost = context.expected.filter((file) => !records.some(({ key }) => key === fileKey(file)))
    const unhandled = [
      ...context.errors,
      ...unhandledErrors.map((error) => this.#unhandled(error, modules)),
      ...lost.map((file) => {
        const blob = stale.find((module) => fileKey(projectFileOf(module.project, module.moduleId)) === fileKey(file))
        if (!blob) return fileError(file, "No shard's blob holds this file. Is one missing?")
        const [theirs, ours] = [commitsIn(blob), context.commits].map(commitsPhrase)
        return fileError(file, `Its blob is of ${theirs}, and this run is of ${ours}. Run that shard again.`)
      }),
    ]
    const run = this.#assemble(records, unhandled, interrupted)
    const all = this.#vitest.config.watch ? this.#assemble(this.#latest.records, unhandled, interrupted) : run
    // Verdicts go back into the tasks, where users' reporters and Vitest's own read them.
    for (const result of run.benchmarks.filter(isCompleted)) outcomeOf(result).change = result.change

    const errorStream = this.#vitest.logger.errorStream as Terminal
    const code = exitCodeOf(run)
    if (code === EXIT.noneFound) {
      if (modules.every(isOurs)) this.#noneFound(errorStream)
    } else if (code !== EXIT.ok && !this.#vitest.config.watch) process.exitCode ||= 1
    const failures = context.hasTerminal ? [] : failureLines(run, themeOf(errorStream, context.theme))
    errorStream.write(failures.map((line) => `${withoutCommands(line)}\n`).join(''))
    for (const listener of [...context.listeners, ...context.lastListeners]) {
      try {
        listener({ run, all, displayOf: (result) => outcomeOf(result).display ?? {} })
      } catch (error) {
        // One report that cannot be written must not stop the others.
        errorStream.write(`${(error as Error).message}\n`)
        context.failedToWrite = true
        process.exitCode ||= 1
      }
    }
  }
}
