// Runs benchmarks briefly on a side, to record the code and files that they use.
import type { Selector } from '../../api/registry.ts'
import { oneLineMessage } from '../../common/errors/error-info.ts'
import { Fork, NotDeclared } from '../../forks/fork.ts'
import { pathOfModule } from '../../forks/module-source.ts'
import { withPreload } from '../../forks/preload.ts'
import { runsOnNode, type Target } from '../../forks/protocol.ts'
import type { Recording } from '../../forks/recording/recorder.ts'
import { MAX_DISTURBANCE } from '../../results/noise.ts'
import { callsForPair } from '../../scoring/rounds/rules.ts'
import type { Batch } from '../../timing/executor.ts'
import type { Answer } from '../../timing/inspect/answer.ts'
import { isTimeout } from '../../timing/limits/time-limit.ts'
import { NS_PER_MS, realClock } from '../../timing/machine/clock.ts'
import { accessLogOf } from './missing-files.ts'
import { rootOf, type Side, withUserPaths } from './side.ts'

/** One version of a benchmark file, as a side's Vitest has loaded it. */
export interface SideFile {
  side: Side
  /** True for the commit's own version of the file, false for the working tree's. */
  isOwnVersion: boolean
  /** The side runs with the working tree's config file. */
  usesWorkingTreeConfig: boolean
  /** Identifies the config settings that affect a benchmark's process. */
  config: string
  declared: Pick<Selector, 'group' | 'name'>[]
}

/** What one process loaded, called and read for a benchmark. */
export interface TrialRun extends SideFile, Omit<Recording, 'scripts'> {
  target: Target
  /** By module id. `uncalled` has the end offsets of the functions that did not run. */
  scripts: Map<string, { text: string | undefined; uncalled: Set<number> }>
  answers: Answer[]
  /** Nanoseconds per call: `wall` is the fastest batch's, and `lowerBoundNs` a lower bound on the true cost. */
  wall: number
  lowerBoundNs: number
  minBatch: number
  /** `undeclared` means that the file loaded, but has no such benchmark. */
  failure?: { thrown: unknown; reason: string; undeclared: boolean }
}

/** Vite's names for imports, as in `(0 , __vite_ssr_import_1__.parse) is not a function`. */
const REWRITTEN_IMPORT = /\(0\s*,\s*__v\w+_import_\d+__\.([\w$]+)\)|__v\w+_import_\d+__\./g

/** An error's one-line summary, with the user's paths instead of the side's. */
export const reasonFrom = (error: unknown, side: Side): string =>
  withUserPaths(oneLineMessage(error).replace(REWRITTEN_IMPORT, '$1').replaceAll(`${side.folder}/`, ''), side.scratch)

/** The growth factor from one batch to the next. It lets a function be recorded before V8 inlines it. */
const BATCH_GROWTH = 8

/** Keeps only the files read at a benchmark's start, since they may fill a cache that later benchmarks use. */
const forLaterBenchmarks = ({ scripts, paths }: Recording, isAtStart: boolean): Recording => ({
  scripts,
  paths: isAtStart ? paths : [],
  opaque: false,
})

/** One process that runs a file's benchmarks one after the other. The last one stays open, so that it can be timed. */
export class TrialProcess {
  #child: Fork | undefined
  /** Recordings of the loading and earlier benchmarks. V8 reports a function once, so later ones inherit these. */
  #earlier: Recording[] = []
  /** One for each batch of the open benchmark. */
  #own: Recording[] = []
  #largestBatch = 0
  readonly #scripts = new Map<string, { text: string | undefined; ends: Set<number> }>()

  get pid(): number | undefined {
    return this.#child?.pid
  }

  get isRunning(): boolean {
    return !!this.#child
  }

  async #take(restarts = false): Promise<Recording> {
    const recording = await (this.#child as Fork).calls.recording(restarts)
    for (const { id, text, called, uncalled } of recording.scripts) {
      const known = this.#scripts.get(id)
      this.#scripts.set(id, {
        text: known?.text ?? text,
        ends: new Set([...(known?.ends ?? []), ...called, ...uncalled]),
      })
    }
    return recording
  }

  async #reach(target: Target, side: Side, following: Selector[]): Promise<Fork> {
    this.#earlier.push(...this.#own.map((recording, index) => forLaterBenchmarks(recording, index === 0)))
    this.#own = []
    this.#largestBatch = 0
    if (this.#child) await this.#child.moveOnTo(target)
    else {
      const logged = runsOnNode(target.program) ? withPreload(target, 'log-access', { log: accessLogOf(side) }) : target
      this.#child = new Fork({ ...logged, following }, { reusesBytecode: true })
      await this.#child.calls.record(target.limit.hasWatchdog)
      await this.#child.load()
      this.#earlier = [await this.#take()]
    }
    return this.#child
  }

  async sample(calls: number, count = 1): Promise<Batch[]> {
    return (this.#child as Fork).sample({ calls, count })
  }

  /** Makes as many calls as a fork in a pair would, or one with `makesOneCall`. `following` may run next. */
  async run(file: SideFile, target: Target, following: Selector[], makesOneCall: boolean): Promise<TrialRun> {
    const run: TrialRun = {
      ...file,
      target,
      scripts: new Map(),
      paths: [],
      opaque: false,
      answers: [],
      wall: 0,
      lowerBoundNs: 0,
      minBatch: 1,
    }
    let [asked, start] = [0, 0]
    try {
      const child = await this.#reach(target, file.side, following)
      const { minBatch } = await child.open({ answerRoot: rootOf(file.side) })
      run.minBatch = minBatch
      start = realClock.now()
      for (let calls = minBatch; calls > 0; ) {
        asked += calls
        const [batch] = (await this.sample(calls)) as [Batch]
        const isFirst = this.#own.length === 0
        this.#own.push(await this.#take())
        if (!isFirst) this.#largestBatch = Math.max(this.#largestBatch, calls)
        run.wall = Math.min(run.wall || Number.POSITIVE_INFINITY, (batch.ms * NS_PER_MS) / calls)
        if (!isFirst) run.lowerBoundNs = batch.ns / calls / MAX_DISTURBANCE
        // The first call may be slow because it initialises something, so at least one more batch follows.
        const left = makesOneCall ? 0 : Math.max(callsForPair(run.wall) - asked, Number(isFirst))
        const grown = Math.min(left, BATCH_GROWTH * calls)
        calls = left > 0 ? Math.max(minBatch, grown) : 0
      }
      run.answers = await child.calls.lastAnswers()
    } catch (thrown) {
      run.failure = { thrown, reason: reasonFrom(thrown, file.side), undeclared: thrown instanceof NotDeclared }
      const spentMs = Math.min(realClock.now() - start, target.limit.ms)
      run.lowerBoundNs = isTimeout(thrown) && asked > 0 ? (spentMs * NS_PER_MS) / asked : 0
    }
    return this.#completed(run)
  }

  /** Adds the recordings. If the process could not record, or has died, uses the modules it was served instead. */
  #completed(run: TrialRun): TrialRun {
    const recordings = [...this.#earlier, ...this.#own]
    for (const module of run.target.source.cache.modules.values())
      if (this.#scripts.size === 0 || 'externalize' in module)
        run.scripts.set(pathOfModule(module), { text: 'code' in module ? module.code : undefined, uncalled: new Set() })
    for (const { id, called } of recordings.flatMap(({ scripts }) => scripts)) {
      const { text, ends } = this.#scripts.get(id) as { text: string | undefined; ends: Set<number> }
      if (!run.scripts.get(id)?.text) run.scripts.set(id, { text, uncalled: new Set(run.failure ? [] : ends) })
      for (const end of called) run.scripts.get(id)?.uncalled.delete(end)
    }
    const paths = [...new Set(recordings.flatMap((recording) => recording.paths))]
    return { ...run, paths, opaque: recordings.some(({ opaque }) => opaque) }
  }

  /**
   * Keeps the open benchmark's functions out of later benchmarks' recordings, except those that only its first call
   * ran, which may have built shared state. Restarting V8's coverage takes as long as a trial run, so this is called
   * only after a benchmark that ran changed code.
   */
  async forgetCalls(): Promise<void> {
    const first = this.#own[0] as Recording
    await this.#take(true)
    const hasMoreCalls = this.#largestBatch > 0
    if (hasMoreCalls) await this.sample(this.#largestBatch)
    const repeated = hasMoreCalls ? await this.#take(true) : first
    const calledAgain = new Map(repeated.scripts.map(({ id, called }) => [id, new Set(called)]))
    const scripts = first.scripts.map((script) => ({
      ...script,
      called: script.called.filter((end) => !calledAgain.get(script.id)?.has(end)),
    }))
    this.#own = [{ ...first, scripts }]
  }

  async close(): Promise<void> {
    await this.#child?.close().catch(() => {})
    this.#child = undefined
    this.#earlier = []
    this.#own = []
    this.#scripts.clear()
  }
}

/** The `answerRoot` option for later forks. Undefined if the return value took too long to read in the trial run. */
export const answerRootOf = ({ answers, side }: TrialRun): string | undefined =>
  answers.length > 0 ? rootOf(side) : undefined
