import { type Clock, realClock } from '../machine/clock.ts'
import { builtin, clearTimer, drained, setTimer, timersAreFaked } from '../machine/platform.ts'
import { armWatchdog } from './watchdog.ts'

export const DEFAULT_TIMEOUT_MS = 60_000
/** Lets the timer fire first, so that the watchdog only ever stops a thread that is stuck. */
export const WATCHDOG_GRACE_MS = 500
/** Longer delays make `setTimeout` fire at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1

const FAKED_TIMERS = 'Timers are faked, so one that it waits for never fires. Call vi.useRealTimers(), or advance them.'

const SLOW_LOADING = 'Slow preparation belongs in the setup of the benchmark that needs it.'

export const debuggerAttached = (): boolean =>
  !!globalThis.process?.features?.inspector && !!builtin('node:inspector')?.url()

/** Its own stack is of no use, so `toError` adds that of the benchmark's declaration. */
export class TimeoutError extends Error {
  override name = 'TimeoutError'

  constructor(what: string, totalMs: number, advice = '') {
    super(`${what} timed out after ${totalMs} ms: an endless loop, or a promise that never settles? ${advice}`.trim())
  }
}

/** Tests the name, since an error from another process has lost its class. */
export const isTimeout = (thrown: unknown): boolean => Object(thrown).name === 'TimeoutError'

/** A time budget that several steps draw on. It stops endless loops and promises that never settle. */
export class TimeLimit {
  readonly #controller = new AbortController()
  readonly #totalMs: number
  readonly #advice: string
  readonly #clock: Clock
  #leftMs: number

  constructor(totalMs: number, clock = realClock, advice = '') {
    this.#totalMs = totalMs
    this.#advice = advice
    this.#clock = clock
    // Someone stepping through the code is not stuck.
    this.#leftMs = debuggerAttached() ? MAX_TIMER_MS : Math.min(totalMs, MAX_TIMER_MS)
  }

  /** Aborts when the time is up, so that abandoned work stops when it next checks. */
  get signal(): AbortSignal {
    return this.#controller.signal
  }

  /** The work stops when it next checks {@link signal}. */
  abort(reason: unknown): void {
    this.#controller.abort(reason)
  }

  get leftMs(): number {
    return this.#leftMs
  }

  /** With `letsProcessEnd`, the timeout's timer does not keep the process alive. */
  async spend<T>(what: string, step: () => T | PromiseLike<T>, letsProcessEnd = false): Promise<T> {
    const start = this.#clock.now()
    const disarm = armWatchdog(this.#leftMs + WATCHDOG_GRACE_MS)
    let timer: ReturnType<typeof setTimer> | undefined
    try {
      const value = await new Promise<T>((resolve, reject) => {
        timer = setTimer(() => reject(this.#expire(what)), this.#leftMs)
        if (letsProcessEnd) timer.unref()
        // The watchdog unwinds the stack and drops all microtasks, so the step starts when the caller has neither.
        drained().then(step).then(resolve, reject)
      })
      this.#leftMs -= this.#clock.now() - start
      if (this.#leftMs < 0) throw this.#expire(what)
      return value
    } catch (thrown) {
      // If the watchdog kills a child process, the call that waited for it throws. That is a timeout too.
      const isOverdue = this.#clock.now() - start > this.#leftMs + WATCHDOG_GRACE_MS
      throw isOverdue && !(thrown instanceof TimeoutError) ? this.#expire(what) : thrown
    } finally {
      clearTimer(timer)
      disarm()
    }
  }

  #expire(what: string): TimeoutError {
    const advice = timersAreFaked() ? FAKED_TIMERS : this.#advice
    const error = new TimeoutError(what, this.#totalMs, advice)
    this.#controller.abort(error)
    return error
  }
}

/** For code that belongs to no one benchmark, and so has no `timeout` option. */
export const limitLoading = <T>(what: string, step: () => T | PromiseLike<T>): Promise<T> =>
  new TimeLimit(DEFAULT_TIMEOUT_MS, realClock, SLOW_LOADING).spend(what, step)
