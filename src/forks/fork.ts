import type { Executor } from '../timing/executor.ts'
import { DEFAULT_TIMEOUT_MS, MAX_TIMER_MS, TimeoutError, WATCHDOG_GRACE_MS } from '../timing/limits/time-limit.ts'
import { clearTimer, setTimer } from '../timing/machine/platform.ts'
import { startChildProcess } from './child-process.ts'
import type { Child, ChildCalls, ProcessOptions, Target } from './protocol.ts'
import { remoteCalls } from './rpc.ts'
import { watchingForStalls } from './stalls.ts'

const LOADING = 'Loading the file'

const STEPS: Partial<Record<keyof ChildCalls, string>> = {
  record: LOADING,
  watchFootprint: LOADING,
  load: LOADING,
  moveOn: LOADING,
  open: 'The setup',
  close: 'The teardown',
}

/** The file has loaded, and declares no such benchmark. */
export class NotDeclared extends Error {}

/** A process, or a browser's page, that runs one benchmark. Scoring, comparing, counting and profiling all use it. */
export class Fork implements Executor {
  /** A call that exceeds the benchmark's timeout is rejected, and the fork is killed. */
  readonly calls: ChildCalls
  #target: Target
  readonly #child: Child
  #loaded = false

  constructor(target: Target, options: ProcessOptions = {}) {
    const start = target.openPage ?? startChildProcess
    this.#target = target
    this.#child = start(target, options, () => this.#loaded)
    this.calls = remoteCalls((method, args) => this.#callInTime(method as keyof ChildCalls, args))
  }

  get pid(): number | undefined {
    return this.#child.pid
  }

  #callInTime(method: keyof ChildCalls, args: unknown[]): Promise<unknown> {
    const { ms, advice, hasHooks, hasWatchdog } = this.#target.limit
    const step = STEPS[method] ?? 'The benchmark'
    // Loading and file-level hooks are not part of any one benchmark, so they get at least the default timeout.
    const isOfFile = step === LOADING || (method === 'close' && hasHooks)
    const limitMs = isOfFile ? Math.max(ms, DEFAULT_TIMEOUT_MS) : ms
    const expire = () => this.#child.kill(new TimeoutError(step, limitMs, isOfFile ? '' : advice))
    // The grace period lets the fork's own timeout fire first, since that one still runs the teardown.
    const timer = setTimer(expire, Math.min(limitMs + (hasWatchdog ? 3 : 1) * WATCHDOG_GRACE_MS, MAX_TIMER_MS))
    return this.#child.call(method, args).finally(() => clearTimer(timer))
  }

  load(): Promise<void> {
    const { program, selector, following = [], source, limit } = this.#target
    const load = () => this.calls.load(program, selector, following, source.cache, limit.hasWatchdog)
    const loading = source.firstLoad ? source.firstLoad.then(load) : load()
    source.firstLoad ??= loading.catch(() => {})
    return this.#arrive(loading)
  }

  moveOnTo(target: Target): Promise<void> {
    this.#target = target
    this.#loaded = false
    return this.#arrive(this.calls.moveOn(target.selector))
  }

  async #arrive(isFound: Promise<boolean>): Promise<void> {
    this.#loaded = await isFound
    if (!this.#loaded)
      throw new NotDeclared(
        'A fresh process that loaded the file did not find this benchmark. Is its name the same on every load?',
      )
  }

  readonly open: Executor['open'] = (assignment) => this.calls.open(assignment)
  readonly warmUp: Executor['warmUp'] = (stage) => this.calls.warmUp(stage)
  readonly sample: Executor['sample'] = (turn) => watchingForStalls(this.calls.sample(turn))
  readonly inspect: Executor['inspect'] = () => this.calls.inspect()

  /** Runs the teardown and the hooks that follow. */
  async close(): Promise<void> {
    try {
      if (this.#loaded) await this.calls.close()
    } finally {
      this.#loaded = false
      await this.#child.close()
    }
  }

  /** Loads the file, runs `work`, and always ends the fork. If several steps fail, the first error is thrown. */
  async use<T>(work: () => Promise<T>): Promise<T> {
    let value: T
    try {
      value = await this.load().then(work)
    } catch (error) {
      await this.close().catch(() => {})
      throw error
    }
    await this.close()
    return value
  }
}
