import { median } from '../../stats/basics.ts'
import { ResultWatcher } from '../inspect/returned.ts'
import { type Clock, NS_PER_MS } from '../machine/clock.ts'
import { nextTurn } from '../machine/platform.ts'
import { type Origin, REMEDIES } from '../remedies.ts'
import { type Body, generateLoop, type Loop } from './generate.ts'
import { InputSupply, isThenable } from './inputs.ts'
import { isPlainFunction, jit } from './jit.ts'

export interface Work {
  fn: Body
  origin?: Origin
  async: boolean
  input?: (() => unknown) | undefined
  /** Each input is built only once the call before it has ended, so every call is timed alone. */
  oneAtATime?: boolean
  /** The user's code returns nothing. The value is returned only to keep it alive, and is never awaited. */
  ignoresResult?: boolean
  /** Calls in flight at once. */
  concurrency?: number | undefined
}

/** Called before and after each timed batch, outside the timed region. */
export interface Observer {
  before(): void
  after(): void
}

/** With `input`, a batch lasts this many timer resolutions. A longer one would evict its inputs from the cache. */
const RESOLUTIONS_PER_BATCH = 200
/** Keeps the loop counter a V8 small integer. */
const MAX_BATCH = 2 ** 30
/** V8 starts to gather type feedback within this many calls. After `Jit.observe`, two are enough. */
const CALLS_TO_FEEDBACK = 20
const MIN_CALLS_TO_PROMOTE = 2
/** With `concurrency`, workers idle at the end of a batch. This many calls per worker keep that error small. */
const CALLS_PER_WORKER = 8
const LONE_CALLS = 7
/** How much more a call timed alone may cost than one in a batch: as a factor, and in timer resolutions. */
const LONE_CALL_FACTOR = { repeating: 1.3, other: 2 }
const LONE_CALL_RESOLUTIONS = { clock: 3, coldCaches: 17 }
const NO_INPUTS: unknown[] = []

export const isGeneratorFunction = (fn: Body): boolean =>
  Object.prototype.toString.call(fn).endsWith('GeneratorFunction]')

/** One benchmark's body inside its own loop. Everything that is measured goes through {@link time}. */
export class TimedLoop {
  deoptimisations = 0
  calls = 0
  /** The inputs have turned out to share state, so each is built just before its call. */
  sharesInputs = false
  /** Without a warm-up there are no spare calls to test for shared state, so repeating inputs are assumed to share. */
  warmsUp = false
  /** Overrides {@link batchLimit} when the batch size must not depend on timings. */
  fixedBatch: number | undefined
  /** Cleared before the next batch, so that this reference does not extend the result's lifetime. */
  lastResult: unknown
  /** The default observer for {@link time}. */
  observer: Observer | undefined
  readonly results = new ResultWatcher()
  readonly work: Work
  readonly clock: Clock
  readonly signal: AbortSignal
  readonly #supply: InputSupply | undefined
  /** The functions whose JIT tier is tracked: the loop, and the body if V8 can be asked about it. */
  #compiled: Loop[] = []
  /** The loop behind a proxy, which no compiler inlines: the loop runs as its own code, however hot its caller gets. */
  #entry!: Loop
  #fastestCall = Number.POSITIVE_INFINITY
  #staysUnbatched = false
  #heapUsed = 0
  #observedFrom: number | undefined
  #optimised: boolean[] = []

  constructor(work: Work, clock: Clock, signal: AbortSignal) {
    this.work = work
    this.clock = clock
    this.signal = signal
    this.#supply = work.input && new InputSupply(work.input)
    this.#generate(false)
  }

  /** Makes `count` calls and gives the nanoseconds that they took, without the time spent building inputs. */
  async time(count: number, observer = this.observer): Promise<number> {
    const { now } = this.clock
    let total = 0
    for (let left = count; left > 0; ) {
      this.signal.throwIfAborted()
      this.lastResult = undefined
      const batch = Math.min(left, this.batchLimit)
      const inputs = this.#supply ? await this.#supply.buildInputs(batch) : NO_INPUTS
      const entry = this.#entry
      observer?.before()
      // Building inputs may have evicted the clock and the loop's entry from the cache; an empty run reloads them. It
      // also compiles the loop, which must not count towards the first call.
      if (this.#supply || this.calls === 0) entry(0, inputs)
      now()
      const start = now()
      const last = this.work.async ? await entry(batch, inputs) : entry(batch, inputs)
      const elapsed = (now() - start) * NS_PER_MS
      observer?.after()
      this.#inspect(last)
      this.lastResult = last
      this.calls += batch
      this.#fastestCall = Math.min(this.#fastestCall, Math.max(elapsed, this.clock.resolution) / batch)
      total += elapsed
      left -= batch
      // Lets an unhandled rejection from the first call surface before a million more calls are made.
      if (this.calls === batch) await nextTurn()
    }
    return total
  }

  /**
   * Finalizers run only on an event loop turn, and there may be none between calls. If the heap has shrunk since the
   * last check, or a turn `isDue` anyway, this yields to them and returns the body's part of the nanoseconds
   * that took. `timedShare` is the body's part of the time before: the rest went on building inputs.
   */
  async runFinalizers(timedShare: number, isDue = false): Promise<number | undefined> {
    const { now, engine } = this.clock
    const usedBefore = this.#heapUsed
    this.#heapUsed = engine?.heap().used ?? 0
    if (!engine || (this.#heapUsed >= usedBefore && !isDue)) return undefined
    const start = now()
    // V8's tasks run in the event loop's poll phase. A call that began in that phase gets its next turn before another.
    await nextTurn()
    await nextTurn()
    return (now() - start) * NS_PER_MS * timedShare
  }

  /** Asks for the top JIT tier. A lower one can hold a steady, several times slower speed for over 100 ms. */
  promote(): void {
    this.#observedFrom ??= this.calls
    const hasFeedback = this.calls - this.#observedFrom >= MIN_CALLS_TO_PROMOTE || this.calls >= CALLS_TO_FEEDBACK
    for (const fn of this.#compiled) jit()?.[hasFeedback ? 'promote' : 'observe'](fn)
  }

  /** Counts a deoptimisation if the loop or the body has lost its optimised code since the last check. */
  checkTier(): void {
    const optimised = this.#compiled.map((fn) => jit()?.isTopTier(fn) ?? false)
    if (optimised.some((now, index) => this.#optimised[index] && !now)) this.deoptimisations++
    this.#optimised = optimised
  }

  /** The most calls that are timed between two clock readings. */
  get batchLimit(): number {
    if (this.fixedBatch) return this.fixedBatch
    if (this.minBatch > 1) return this.#supply ? this.minBatch : MAX_BATCH
    // The first call runs alone: its result shows which loop suits the body, and whether it is a promise.
    if (this.calls === 0 || this.work.oneAtATime || this.sharesInputs || this.#staysUnbatched) return 1
    if (!this.#supply) return MAX_BATCH
    if (this.#supply.repeats && !this.warmsUp) return 1
    const longEnough = Math.ceil((RESOLUTIONS_PER_BATCH * this.clock.resolution) / this.#fastestCall)
    return Math.min(this.#supply.capacity, longEnough)
  }

  /** The smallest batch that gives a valid time per call. */
  get minBatch(): number {
    const { concurrency = 1 } = this.work
    return concurrency > 1 ? CALLS_PER_WORKER * concurrency : 1
  }

  /**
   * Inputs are built a batch at a time. If `input` resets shared state, only a batch's first call sees it reset, so a
   * call timed alone costs more than the `batched` estimate. If it does, every later call is timed alone.
   */
  async findSharedInputs(batched: { timed: number; wall: number }, quickest: number): Promise<boolean> {
    if (!this.#supply || this.minBatch > 1) return false
    const { resolution } = this.clock
    // So slow a body has only run in batches of one, so there is no baseline. It keeps them even if it speeds up.
    this.#staysUnbatched = this.batchLimit === 1 || 2 * quickest >= RESOLUTIONS_PER_BATCH * resolution
    if (this.#staysUnbatched) return false
    const alone = []
    for (let call = 0; call < LONE_CALLS; call++) alone.push(await this.time(1))
    const { repeats } = this.#supply
    // Building an input evicts the caches. Refilling them is taken to cost no more than building it did.
    const coldCaches = repeats
      ? 0
      : Math.min(batched.wall - batched.timed, LONE_CALL_RESOLUTIONS.coldCaches * resolution)
    const factor = LONE_CALL_FACTOR[repeats ? 'repeating' : 'other']
    this.sharesInputs = median(alone) > factor * batched.timed + LONE_CALL_RESOLUTIONS.clock * resolution + coldCaches
    return this.sharesInputs
  }

  #inspect(result: unknown): void {
    if (isThenable(result) && !this.work.ignoresResult) {
      if (result instanceof Promise) result.catch(() => {})
      throw new TypeError(
        `The body returned a promise, so only its creation would be timed. ${REMEDIES[this.work.origin ?? 'api'].declareAsync}.`,
      )
    }
    if (this.calls === 0 && isGeneratorFunction(this.work.fn)) {
      throw new TypeError(
        'The body is a generator function, so none of its code would run. Iterate over it, as in () => [...body()].',
      )
    }
    this.results.see(result, this.calls === 0)
    if (this.calls === 0 && typeof result === 'number') this.#generate(true)
  }

  #generate(numeric: boolean): void {
    const { fn, async, concurrency } = this.work
    const loop = generateLoop(fn, { async, input: !!this.#supply, numeric, concurrency })
    this.#compiled = [loop, this.work.fn].filter(isPlainFunction)
    this.#entry = new Proxy(loop, {})
  }
}
