import { type Clock, NS_PER_MS } from './clock.ts'
import { InputSupply, isThenable } from './inputs.ts'
import { isPlainFunction, jit } from './jit.ts'
import { type Body, generateLoop, type Loop } from './loop.ts'
import { isEmpty } from './returned.ts'

export interface Work {
  fn: Body
  async: boolean
  input?: (() => unknown) | undefined
  /** Each input is built only once the call before it has ended, so every call is timed alone. */
  oneAtATime?: boolean
  /** The user's code returns nothing. The value is returned only to keep it alive, and is never awaited. */
  ignoresResult?: boolean
}

/** Told when each timed stretch begins and ends, outside the clock. */
export interface Observer {
  before(): void
  after(): void
}

/** A stretch of this many clock grains has the clock's cost under 0.25%. Longer ones only push inputs out of cache. */
const GRAINS_PER_STRETCH = 200
/** The loop counts in a small integer. */
const MAX_STRETCH = 2 ** 30
/** The compiler needs type feedback. V8 starts to gather it within this many calls; when asked to, two are enough. */
const CALLS_TO_FEEDBACK = 20
const MIN_CALLS_TO_PROMOTE = 2
const NO_INPUTS: unknown[] = []

const isGeneratorFunction = (fn: Body) => Object.prototype.toString.call(fn).endsWith('GeneratorFunction]')

/** One benchmark's body inside its own loop. Everything that is measured goes through {@link time}. */
export class TimedLoop {
  /** How often optimised code was found to have been thrown away. */
  deoptimisations = 0
  calls = 0
  /** Every result that was looked at held nothing. */
  empty = true
  readonly work: Work
  readonly clock: Clock
  readonly signal: AbortSignal
  readonly #supply: InputSupply | undefined
  /** The loop, and the body if V8 can be asked about it. */
  #compiled: Loop[] = []
  /** The loop behind a proxy, which no compiler inlines: the loop runs as its own code, however hot its caller gets. */
  #entry!: Loop
  #fastestCall = Number.POSITIVE_INFINITY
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
  async time(count: number, observer?: Observer): Promise<number> {
    const { now } = this.clock
    let total = 0
    for (let left = count; left > 0; ) {
      this.signal.throwIfAborted()
      const stretch = Math.min(left, this.stretchLimit)
      const inputs = this.#supply ? await this.#supply.buildInputs(stretch) : NO_INPUTS
      const entry = this.#entry
      observer?.before()
      // Building inputs may have pushed the clock and the way into the loop out of cache; a dry run pays for that.
      if (this.#supply) entry(0, inputs)
      now()
      const start = now()
      const last = this.work.async ? await entry(stretch, inputs) : entry(stretch, inputs)
      const elapsed = (now() - start) * NS_PER_MS
      observer?.after()
      this.#inspect(last)
      this.calls += stretch
      this.#fastestCall = Math.min(this.#fastestCall, Math.max(elapsed, this.clock.grain) / stretch)
      total += elapsed
      left -= stretch
    }
    return total
  }

  /** Asks for the top JIT tier. A lower one can hold a steady, several times slower speed for over 100 ms. */
  promote(): void {
    this.#observedFrom ??= this.calls
    const hasFeedback = this.calls - this.#observedFrom >= MIN_CALLS_TO_PROMOTE || this.calls >= CALLS_TO_FEEDBACK
    for (const fn of this.#compiled) jit()?.[hasFeedback ? 'promote' : 'observe'](fn)
  }

  /** Counts a deoptimisation if the loop or the body has lost its optimised code since the last look. */
  checkTier(): void {
    const optimised = this.#compiled.map((fn) => jit()?.isTopTier(fn) ?? false)
    if (optimised.some((now, index) => this.#optimised[index] && !now)) this.deoptimisations++
    this.#optimised = optimised
  }

  /** The most calls that are timed between two clock readings. */
  get stretchLimit(): number {
    // The first call runs alone: its result shows which loop suits the body, and whether it is a promise.
    if (this.calls === 0 || this.work.oneAtATime) return 1
    if (!this.#supply) return MAX_STRETCH
    return Math.min(this.#supply.capacity, Math.ceil((GRAINS_PER_STRETCH * this.clock.grain) / this.#fastestCall) + 1)
  }

  #inspect(result: unknown): void {
    if (isThenable(result) && !this.work.ignoresResult) {
      if (result instanceof Promise) result.catch(() => {})
      throw new TypeError(
        'The body returned a promise, so only its creation would be timed. Declare it with asyncBenchmark().',
      )
    }
    if (this.calls === 0 && isGeneratorFunction(this.work.fn)) {
      throw new TypeError(
        'The body is a generator function, so none of its code would run. Iterate over it, as in () => [...body()].',
      )
    }
    this.empty &&= isEmpty(result)
    if (this.calls === 0 && typeof result === 'number') this.#generate(true)
  }

  #generate(numeric: boolean): void {
    const loop = generateLoop(this.work.fn, { async: this.work.async, input: !!this.#supply, numeric })
    this.#compiled = [loop, this.work.fn].filter(isPlainFunction)
    this.#entry = new Proxy(loop, {})
  }
}
