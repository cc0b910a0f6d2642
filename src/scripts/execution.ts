// One execution of a script. It runs until it calls its harness's `run`, and resumes once that run has been measured.
import { createHook } from 'node:async_hooks'
import { parentPort } from 'node:worker_threads'
import { type ForeignBenchmark, registerForeign, registerGroup } from '../api/adapter.ts'
import { registry, selectorOf } from '../api/registry.ts'
import type { Benchmark } from '../timing/benchmark.ts'
import { DEFAULT_TIMEOUT_MS, TimeLimit } from '../timing/limits/time-limit.ts'
import { realClock } from '../timing/machine/clock.ts'
import { nextTurn } from '../timing/machine/platform.ts'
import { type Suppressed, suppress } from './side-effects.ts'

/** Each sample is the mean of `inner` calls, in nanoseconds. Undefined for a benchmark that is left out of this run. */
export type Timings = { samples: number[]; inner: number } | { error: string } | undefined

/** A `Bench`, a `Suite` or a group of mitata's; or with `isLone`, a benchmark that is in none. */
export interface ForeignGroup {
  name?: string | undefined
  isLone?: boolean
  members: ForeignBenchmark[]
}

/** The benchmarks that one call of `run` declares. `key` identifies a benchmark across executions. */
export type ScriptRun = { key: string; benchmark: Benchmark; foreign: ForeignBenchmark }[]

export interface ScriptHost {
  load(): Promise<unknown>
  /** What is suppressed from the start. */
  suppressed: Suppressed
  /** The script may be executed again in this process, so its open handles must be tracked. */
  mayRepeat?: boolean
  /** Whether the run's results are available without measuring. */
  isKnown(run: ScriptRun): boolean
  /** Measures the run. False leaves the script suspended. `isResumed`: this execution will get the results next. */
  measure(run: ScriptRun, isResumed: boolean): Promise<boolean>
  /** Called as the script receives the results. Also returns what to suppress from then on. */
  timingsOf(run: ScriptRun, isSync: boolean): { timings: Timings[]; suppressed: Suppressed }
}

const EVERYTHING: Suppressed = { output: true, writes: true, otherProcesses: true }

/** A synchronous `run` cannot wait for forks. It throws this, and a later execution gets the results. */
const STOP = new Error('The script is stopped here.')

const NEVER_ENDS = 'A script has that long from one run to the next, and to its end. Does it leave a server or a timer?'

let current: Execution

class Execution {
  /** True while the script's own code may be running, as opposed to a benchmark's. */
  hasControl = false
  /** Why the execution ended. */
  end: { isStopped?: boolean; error?: unknown } | undefined
  readonly #host: ScriptHost
  readonly #waiting: { run: ScriptRun; resume?(): void }[] = []
  readonly #handles: { unref?(): void; listen?: unknown; close?(): void }[] = []
  readonly #tracker = createHook({
    init: (_id, type, _trigger, handle) => type === 'PROMISE' || this.#handles.push(handle),
  })
  #suppressed: Suppressed
  #unnamedGroups = 0
  #wake = () => {}

  constructor(host: ScriptHost) {
    this.#host = host
    this.#suppressed = host.suppressed
  }

  #declare(groups: ForeignGroup[]): ScriptRun {
    return groups.flatMap(({ name, isLone, members }) => {
      const isNumbered = !isLone && !name?.trim() && this.#unnamedGroups++ > 0
      const title = isNumbered ? `group ${this.#unnamedGroups}` : name?.trim() || null
      const group = isLone ? undefined : registerGroup(title)
      return members.map((foreign) => {
        const benchmark = registerForeign({ ...foreign, name: foreign.name?.trim() }, 'script', group)
        return { key: JSON.stringify(selectorOf(benchmark)), benchmark, foreign }
      })
    })
  }

  #handOver(run: ScriptRun, isSync: boolean): Timings[] {
    const { timings, suppressed } = this.#host.timingsOf(run, isSync)
    this.suppress(suppressed)
    return timings
  }

  suppress(suppressed: Suppressed): void {
    this.#suppressed = suppressed
    suppress(suppressed)
  }

  run(groups: ForeignGroup[]): Promise<Timings[]> {
    return new Promise((resolve) => {
      if (this.end) return
      const run = this.#declare(groups)
      this.#waiting.push({ run, resume: () => resolve(this.#handOver(run, false)) })
      this.#wake()
    })
  }

  runSync(groups: ForeignGroup[]): Timings[] {
    if (this.end) throw STOP
    const run = this.#declare(groups)
    if (this.#host.isKnown(run)) return this.#handOver(run, true)
    this.#waiting.push({ run })
    this.finish({ isStopped: true })
    throw STOP
  }

  /** Only the first reason is kept. Whatever the script does afterwards, as in a `catch`, is ignored. */
  finish(end: NonNullable<Execution['end']>): void {
    this.end ??= end
    if (end.isStopped || end.error) this.suppress(EVERYTHING)
    this.#wake()
  }

  /** Lets the script run until it awaits a `run`, or its event loop is empty. */
  async #giveControl(begin: () => void): Promise<void> {
    const channel = parentPort ?? process.channel
    const step = () =>
      new Promise<void>((resolve) => {
        this.#wake = resolve
        if (this.#host.mayRepeat) this.#tracker.enable()
        suppress(this.#suppressed)
        begin()
        if (this.#waiting.length > 0) resolve()
      })
    this.hasControl = true
    channel?.unref?.()
    try {
      await new TimeLimit(DEFAULT_TIMEOUT_MS, realClock, NEVER_ENDS).spend('The script', step, true)
      await nextTurn()
    } finally {
      channel?.ref?.()
      this.#tracker.disable()
      this.hasControl = false
      suppress({})
    }
  }

  async execute(): Promise<void> {
    await this.#giveControl(() => void this.#host.load().catch((error) => this.finish({ error })))
    while (this.#waiting.length > 0 && (!this.end || this.end.isStopped)) {
      const { run, resume } = this.#waiting.shift() as { run: ScriptRun; resume(): void }
      if (!(await this.#host.measure(run, !this.end))) return
      if (!this.end) await this.#giveControl(resume)
    }
    // The next execution may need the same ports, and leftover handles must not keep it from ending.
    for (const handle of this.#handles) handle[handle.listen ? 'close' : 'unref']?.()
    if (this.end?.error) throw this.end.error
  }
}

const endingWith = (code: unknown) => (Number(code) ? { error: new Error(`The script exited with code ${code}.`) } : {})

/** Call once, before the script loads. An exit or uncaught error then ends the execution, and not this process. */
export function interceptEnding(): void {
  const { emit, exit } = process
  const listening = { uncaughtException: 0, unhandledRejection: 0 }
  for (const event of ['uncaughtException', 'unhandledRejection'] as const)
    listening[event] = process.listenerCount(event)
  process.exit = (code = process.exitCode) => {
    if (!current.hasControl) return exit(code)
    current.finish(endingWith(code))
    current.suppress(EVERYTHING)
    throw STOP
  }
  process.emit = ((event: string, ...args: unknown[]) => {
    if (event === 'uncaughtException' || event === 'unhandledRejection') {
      if (args[0] === STOP) return true
      const isHandled = !current.end && process.listenerCount(event) > listening[event]
      if (current.hasControl && !isHandled) {
        current.finish({ error: args[0] })
        return true
      }
    }
    if (event === 'exit') suppress(EVERYTHING)
    if (event === 'beforeExit') current.finish(endingWith(process.exitCode))
    return Reflect.apply(emit, process, [event, ...args])
  }) as typeof emit
}

/** Resolves to true if a synchronous `run` stopped the script, which must then be executed again to continue. */
export async function execute(host: ScriptHost): Promise<boolean> {
  Object.assign(registry, { benchmarks: [], groups: [] })
  current = new Execution(host)
  try {
    await current.execute()
    return !!current.end?.isStopped
  } finally {
    process.exitCode = undefined
  }
}

/** For the adapters: the results of the groups' members, in order. */
export const run = (groups: ForeignGroup[]): Promise<Timings[]> => current.run(groups)
export const runSync = (groups: ForeignGroup[]): Timings[] => current.runSync(groups)

/** For an adapter that cannot return all that the script asked for, so that it saves no incomplete output. */
export const suppressUntilNextRun = (): void => current.suppress(EVERYTHING)
