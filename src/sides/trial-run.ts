// Runs benchmarks on a side for a moment, to see what they use there.
import type { Selector } from '../api/registry.ts'
import type { Batch } from '../engine/executor.ts'
import type { Answer } from '../engine/inspect/answer.ts'
import { isTimeout } from '../engine/limits/time-limit.ts'
import { NS_PER_MS, realClock } from '../engine/machine/clock.ts'
import { gist } from '../errors/error-info.ts'
import { callsForPair } from '../measure/rules.ts'
import { FreshProcess, NotDeclared, type Target } from '../process/fresh-process.ts'
import { pathOfModule } from '../process/module-source.ts'
import { loggingFlag } from '../process/recording/access.ts'
import type { Recording } from '../process/recording/recorder.ts'
import { MOST_DISTURBANCE } from '../results/noise.ts'
import { accessLogOf } from './lacking.ts'
import { rootOf, type Side, withUserPaths } from './side.ts'

/** One version of a benchmark file, as a side's Vitest has loaded it. */
export interface SideFile {
  side: Side
  /** The commit's own version of the file, or else the working tree's. */
  isOwnVersion: boolean
  /** The side runs with the working tree's config file. */
  hasHeadsConfig: boolean
  /** Stands for what the config makes of a process. */
  config: string
  declared: Selector[]
}

/** What one process loaded, called and read for a benchmark. */
export interface TrialRun extends SideFile, Omit<Recording, 'scripts'> {
  target: Target
  /** By id. `uncalled` has the offsets at which the functions end that did not run. */
  scripts: Map<string, { text: string | undefined; uncalled: Set<number> }>
  answers: Answer[]
  /** The nanoseconds of a call, and those that it takes at the least. */
  wall: number
  leastNs: number
  leastBatch: number
  /** `undeclared` says that the file loaded, and has no such benchmark. */
  failure?: { thrown: unknown; reason: string; undeclared: boolean }
}

/** Vite's names for imports, as in `(0 , __vite_ssr_import_1__.parse) is not a function`. */
const REWRITTEN_IMPORT = /\(0\s*,\s*__v\w+_import_\d+__\.([\w$]+)\)|__v\w+_import_\d+__\./g

/** An error's gist, with paths as the user knows them. */
export const reasonFrom = (error: unknown, side: Side): string =>
  withUserPaths(gist(error).replace(REWRITTEN_IMPORT, '$1').replaceAll(`${side.folder}/`, ''), side.scratch)

/** Each batch makes this many times the calls of the last. V8 inlines nothing that has not been recorded by then. */
const BATCH_GROWTH = 8

/** A file that was read at a benchmark's start may have filled a cache that later ones use. */
const forLaterBenchmarks = ({ scripts, paths }: Recording, isAtStart: boolean): Recording => ({
  scripts,
  paths: isAtStart ? paths : [],
  opaque: false,
})

/** One process that runs a file's benchmarks one after the other. The last one stays open, so that it can be timed. */
export class TrialProcess {
  #child: FreshProcess | undefined
  /** What the loading and the earlier benchmarks did. V8 reports each function once, so this counts for later benchmarks too. */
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
    const recording = await (this.#child as FreshProcess).calls.recording(restarts)
    for (const { id, text, called, uncalled } of recording.scripts) {
      const known = this.#scripts.get(id)
      this.#scripts.set(id, {
        text: known?.text ?? text,
        ends: new Set([...(known?.ends ?? []), ...called, ...uncalled]),
      })
    }
    return recording
  }

  async #reach(target: Target, side: Side, following: Selector[]): Promise<FreshProcess> {
    this.#earlier.push(...this.#own.map((recording, index) => forLaterBenchmarks(recording, index === 0)))
    this.#own = []
    this.#largestBatch = 0
    if (this.#child) await this.#child.moveOnTo(target)
    else {
      const { env, runtime } = target.program
      const flags = [env.NODE_OPTIONS, (runtime?.kind ?? 'Node') === 'Node' && loggingFlag(accessLogOf(side))]
      const program = { ...target.program, env: { ...env, NODE_OPTIONS: flags.filter(Boolean).join(' ') } }
      this.#child = new FreshProcess({ ...target, program, following }, { reusesBytecode: true })
      await this.#child.calls.record(target.limit.hasWatchdog)
      await this.#child.load()
      this.#earlier = [await this.#take()]
    }
    return this.#child
  }

  async sample(calls: number, count = 1): Promise<Batch[]> {
    return (this.#child as FreshProcess).sample({ calls, count })
  }

  /** Makes as many calls as a side of a pair does, or with `isBrief` just one. `following` are the benchmarks that may come next. */
  async run(file: SideFile, target: Target, following: Selector[], isBrief: boolean): Promise<TrialRun> {
    const run: TrialRun = {
      ...file,
      target,
      scripts: new Map(),
      paths: [],
      opaque: false,
      answers: [],
      wall: 0,
      leastNs: 0,
      leastBatch: 1,
    }
    let [asked, start] = [0, 0]
    try {
      const child = await this.#reach(target, file.side, following)
      const { leastBatch } = await child.open({ answersIn: rootOf(file.side) })
      run.leastBatch = leastBatch
      start = realClock.now()
      for (let calls = leastBatch; calls > 0; ) {
        asked += calls
        const [batch] = (await this.sample(calls)) as [Batch]
        const isFirst = this.#own.length === 0
        this.#own.push(await this.#take())
        if (!isFirst) this.#largestBatch = Math.max(this.#largestBatch, calls)
        run.wall = Math.min(run.wall || Number.POSITIVE_INFINITY, (batch.ms * NS_PER_MS) / calls)
        if (!isFirst) run.leastNs = batch.ns / calls / MOST_DISTURBANCE
        // The first call may be a slow one that builds something, so it is never the only one.
        const left = isBrief ? 0 : Math.max(callsForPair(run.wall) - asked, Number(isFirst))
        calls = left > 0 ? Math.max(leastBatch, Math.min(left, BATCH_GROWTH * calls)) : 0
      }
      run.answers = await child.calls.lastAnswers()
    } catch (thrown) {
      run.failure = { thrown, reason: reasonFrom(thrown, file.side), undeclared: thrown instanceof NotDeclared }
      const spentMs = Math.min(realClock.now() - start, target.limit.ms)
      run.leastNs = isTimeout(thrown) && asked > 0 ? (spentMs * NS_PER_MS) / asked : 0
    }
    return this.#completed(run)
  }

  /** Adds what has been recorded. A process that cannot record, or has died, shows the modules that it was served. */
  #completed(run: TrialRun): TrialRun {
    const recordings = [...this.#earlier, ...this.#own]
    for (const module of run.target.source.known.modules.values())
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
   * Keeps the open benchmark's functions out of the later ones' records, apart from those that only its first call ran:
   * they may have built something that is shared. Starting V8's coverage again takes as long as a trial run, so it is done
   * only after changed code.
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

/** How to ask a later process for its answers. A result that took too long to read here is not tried again. */
export const answersIn = ({ answers, side }: TrialRun): string | undefined =>
  answers.length > 0 ? rootOf(side) : undefined
