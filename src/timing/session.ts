import { sum } from '../stats/basics.ts'
import type { Benchmark } from './benchmark.ts'
import type { Assignment, Batch, Executor, SetupInfo, Stage, Turn, WarmUpState } from './executor.ts'
import { FLOOR_RELEVANT_BELOW_NS, measureFloor } from './inspect/floor.ts'
import { measureMemory } from './inspect/memory.ts'
import { MockWatcher, mocks } from './inspect/mocks.ts'
import {
  leavesWork,
  queuesWork,
  turnsEventLoop,
  waitingResources,
  watchPageErrors,
  watchRejections,
} from './inspect/pending-work.ts'
import { timeSingleCalls } from './inspect/single-calls.ts'
import { returnsUnreadStream } from './inspect/unread.ts'
import { readAnswer, runCheck } from './inspect/verify.ts'
import { OutputCap, SHOWN_WRITES } from './limits/output.ts'
import { debuggerAttached, TimeLimit } from './limits/time-limit.ts'
import { TimedLoop } from './loop/timed-loop.ts'
import { type Clock, NS_PER_MS, realClock } from './machine/clock.ts'
import { Meter } from './machine/meter.ts'
import { nextTurn } from './machine/platform.ts'
import type { Diagnostics } from './observations.ts'
import { moreTimeFor } from './remedies.ts'
import { BATCH_NS, LONG_CALL_NS } from './sampling/sample-size.ts'
import { WarmUp } from './sampling/warm-up.ts'

/** Caps the bodies' output, and blames an unhandled rejection on the last to run. Returns an undo function. */
export function guardProcess(): () => void {
  const undos = [
    OutputCap.install(),
    watchRejections((reason) => Session.current?.reject(reason)),
    watchPageErrors((error) => Session.current?.reject(error, 'The body caused an error that nothing catches')),
  ]
  return () => {
    Session.current = undefined
    OutputCap.activate(undefined)
    for (const undo of undos) undo()
  }
}

/** The executor that runs a benchmark in this process, from setup to teardown. */
export class Session implements Executor {
  /** The session whose code ran last. */
  static current: Session | undefined

  /** Set by `open`. */
  loop!: TimedLoop
  #benchmark: Benchmark
  #assignment: Assignment = {}
  #output = new OutputCap(0)
  #warmUp: WarmUp | undefined
  /** The first unhandled rejection that the body caused. */
  #rejection: Error | undefined
  /** Over all batches: the calls, the timers and requests that they left pending, and the lowest ns per call. */
  readonly #sampled = { calls: 0, piledUp: 0, quickest: Number.POSITIVE_INFINITY }
  /** The timers and requests that were waiting before the first call. */
  #waitingAtFirst = 0
  readonly #limit: TimeLimit
  readonly #mockWatcher = new MockWatcher()
  readonly #clock: Clock

  constructor(benchmark: Benchmark, clock = realClock) {
    this.#benchmark = benchmark
    this.#limit = new TimeLimit(benchmark.timeout, clock, moreTimeFor(benchmark.origin))
    this.#clock = clock
  }

  /** Runs some of the user's code, within the benchmark's time limit. */
  async step<T>(
    work: () => T | Promise<T>,
    what = 'The benchmark',
    output: OutputCap | null = this.#output,
  ): Promise<T> {
    if (this.#rejection) throw this.#rejection
    Session.current = this
    OutputCap.activate(output ?? undefined)
    try {
      return await this.#limit.spend(what, work)
    } finally {
      OutputCap.activate(undefined)
    }
  }

  /** Only the first process shows the output of setup and teardown, and it shows all of it. */
  get #hookOutput(): OutputCap | null {
    return this.#assignment.timesOnly ? new OutputCap(0) : null
  }

  async load(): Promise<void> {}

  async open(assignment: Assignment): Promise<SetupInfo> {
    this.#assignment = assignment
    this.#output = new OutputCap(assignment.timesOnly ? 0 : SHOWN_WRITES)
    await nextTurn()
    const completed = await this.step(() => this.#benchmark.complete?.(), 'The benchmark', new OutputCap(0))
    this.#benchmark = { ...this.#benchmark, ...completed }
    const { setup, input, fn } = this.#benchmark
    const { resolution, engine } = this.#clock
    this.loop = new TimedLoop(this.#benchmark, this.#clock, this.#limit.signal)
    if (mocks.countUses) this.loop.observer = this.#mockWatcher
    if (setup) await this.step(() => setup(), 'The setup', this.#hookOutput)
    this.#waitingAtFirst = await this.step(waitingResources)
    return {
      minBatch: this.loop.minBatch,
      hasInput: !!input,
      resolution,
      seesEngine: !!engine,
      bodyName: fn.name,
    }
  }

  warmUp(stage: Stage): Promise<WarmUpState> {
    // If a GC caused by loading falls within the body's first calls, V8 takes the body's objects to be long-lived, and
    // from then on allocates them in the old generation. That can cost ten times as much.
    if (!this.#warmUp) this.#clock.engine?.prepareHeap()
    this.#warmUp ??= new WarmUp(this.loop)
    const warmUp = this.#warmUp
    return this.step(() => warmUp.run(stage))
  }

  sample({ calls, count, waitsForHeap }: Turn): Promise<Batch[]> {
    return this.step(async () => {
      const batches: Batch[] = []
      const [meter, waiting] = [new Meter(this.#clock, true), waitingResources()]
      // Reading the meter takes about 0.05 ms (0.8 ms in a page), so short batches share one reading.
      const lapMs = (BATCH_NS / 2 / NS_PER_MS) * Math.max(1, (this.#clock.probeScale ?? 1) / 3)
      while (batches.length < count) {
        const times: number[] = []
        const hasMore = () => batches.length + times.length < count
        const isShort = () => meter.sinceMs < lapMs
        do times.push(await this.loop.time(calls))
        while (hasMore() && isShort())
        // With no warm-up, only the call is timed. An idle event loop turn would distort a short batch.
        const endsTurn = !hasMore() && !isShort()
        const timedShare = sum(times) / (meter.sinceMs * NS_PER_MS || 1)
        const finalizersNs = this.#warmUp ? await this.loop.runFinalizers(timedShare, endsTurn) : undefined
        times.push((times.pop() as number) + (finalizersNs ?? 0))
        const conditions = meter.lap()
        this.loop.checkTier()
        this.#sampled.calls += calls * times.length
        this.#sampled.quickest = Math.min(this.#sampled.quickest, ...times.map((ns) => ns / calls))
        if (waitsForHeap && this.#warmUp?.shouldDiscardBatch(calls * times.length, conditions.ms)) continue
        batches.push(...times.map((ns) => ({ ...conditions, ms: conditions.ms / times.length, calls, ns })))
      }
      // Work that the last call queued for the next event loop turn must not count as piled up.
      if (this.loop.work.async) await nextTurn()
      this.#sampled.piledUp += waitingResources() - waiting
      return batches
    })
  }

  /** The last call's return value and, with `again`, that of one more call. Empty if it cannot be read. */
  async answers(again: boolean): Promise<NonNullable<Diagnostics['answers']>> {
    const read = () => readAnswer(this.loop.lastResult, this.#assignment.answerRoot)
    const first = read()
    if (first === undefined || !again) return first === undefined ? [] : [first]
    await this.step(() => this.loop.time(1))
    const second = read()
    return second === undefined ? [] : [first, second]
  }

  /** The order matters: each step may leave the process unfit for the steps above it. */
  async inspect(): Promise<Diagnostics> {
    const { loop } = this
    const { timesOnly, memory, answerRoot, skipsCheck, environment, disposable } = this.#assignment
    const { origin, group, check } = this.#benchmark
    const { piledUp, quickest, calls } = this.#sampled
    const warm = this.#warmUp?.estimates.at(-1)
    const quickestWall = this.#warmUp?.quickest.wall ?? Math.max(1, quickest)
    const diagnostics: Diagnostics = {
      warmUpTimes: this.#warmUp?.estimates.map(({ timed }) => timed) ?? [],
      quickestWall,
      batchLimits: { min: loop.minBatch, max: loop.batchLimit },
      deoptimisations: loop.deoptimisations,
      origin,
      usesMocks: this.#mockWatcher.isUsed,
      async: loop.work.async,
      returned: await this.step(() => loop.results.conclude(this.#clock)),
      calls: loop.calls,
      writes: this.#output.writes,
      unfinished: piledUp > 1 && piledUp >= calls / 2,
      sharesInputs: loop.sharesInputs,
      debugged: debuggerAttached(),
      covered: !!globalThis.process?.env?.NODE_V8_COVERAGE,
    }
    if (!timesOnly) diagnostics.lostShare = this.#clock.lostShare?.()
    if (!timesOnly && warm && quickest < FLOOR_RELEVANT_BELOW_NS)
      diagnostics.floor = await this.step(() => measureFloor(loop.work, this.#clock))
    // Without a warm-up, the user may be counting the calls.
    const mayRepeat = !!warm && warm.wall < LONG_CALL_NS
    if (!timesOnly && mayRepeat && (origin === 'vitest' || origin === 'fixture'))
      diagnostics.singleCalls = await this.step(() => timeSingleCalls(loop, quickest))
    const wall = warm?.wall ?? quickestWall
    if (!timesOnly && memory)
      diagnostics.memory = await this.step(() => measureMemory(loop, wall, this.#limit.leftMs * NS_PER_MS))
    if (answerRoot || (group?.sameResult && !timesOnly))
      diagnostics.answers = await this.answers(mayRepeat && !!answerRoot)
    if (check && !skipsCheck) await this.step(() => runCheck(this.#benchmark, loop.lastResult), 'The check')
    if (mayRepeat && !timesOnly)
      await this.step(async () => {
        diagnostics.spendsInput = await loop.results.firstAnswers.detectSpentInput(loop, quickestWall)
        if (await returnsUnreadStream(loop)) diagnostics.returned.lazy ??= 'stream'
      })
    if (timesOnly || !mayRepeat) return diagnostics
    await this.step(async () => {
      if (await turnsEventLoop(loop)) return
      diagnostics.unfinished ||= await leavesWork(loop, quickestWall, !!disposable, environment)
      if (disposable) diagnostics.unfinished ||= await queuesWork(loop, quickestWall, this.#waitingAtFirst)
    })
    return diagnostics
  }

  /** Fails the benchmark with an error that nothing handles. */
  reject(reason: unknown, what = 'The body left a promise that was rejected, and that nothing handles'): void {
    const { message = String(reason), stack = '' } = Object(reason)
    const error = new Error(`${what}: ${message}`)
    error.stack = String(stack)
    this.#rejection ??= error
    this.#limit.abort(error)
  }

  async close(): Promise<void> {
    const { teardown, timeout } = this.#benchmark
    // Rejections are reported only on a turn of the event loop.
    await nextTurn()
    OutputCap.activate(this.#hookOutput ?? undefined)
    if (teardown) await new TimeLimit(timeout).spend('The teardown', () => teardown())
    if (this.#rejection) throw this.#rejection
  }
}
