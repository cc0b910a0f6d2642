import { type ChildProcess, fork, spawnSync } from 'node:child_process'
import * as devalue from 'devalue'
import type { Selector } from '../api/registry.ts'
import type { Executor } from '../engine/executor.ts'
import { descendantsOf, killAll } from '../engine/limits/descendants.ts'
import {
  DEFAULT_TIMEOUT_MS,
  isTimeout,
  MAX_TIMER_MS,
  TimeoutError,
  WATCHDOG_GRACE_MS,
} from '../engine/limits/time-limit.ts'
import { clearTimer, setTimer } from '../engine/machine/platform.ts'
import type { ModuleSource } from './module-source.ts'
import { JSON_CHANNEL, overJson } from './port.ts'
import type { ChildCalls, Program } from './protocol.ts'
import { connect, type Port } from './rpc.ts'
import { launchOf } from './runtime.ts'
import { watchingForStalls } from './stalls.ts'

/** One benchmark, and the code to load it from. */
export interface Target {
  program: Program
  selector: Selector
  source: ModuleSource
  /** With a watchdog of its own, a process can run the teardown after an endless loop. That thread costs as much to start as Node. */
  limit: { ms: number; advice: string; hasHooks: boolean; hasWatchdog: boolean }
  /** The later benchmarks of the file that the process may move on to. None does that gives a score or a pair. */
  following?: Selector[]
}

export interface ProcessOptions {
  execArgv?: string[]
  /** A program, with its arguments, that is to start Node. */
  under?: string[]
  /** Loads packages sooner. Not for a process that is counted or profiled, or whose first call is what is timed. */
  reusesBytecode?: boolean
  /** Passes on what the process prints. */
  echo?: boolean
  /** For `Math.random()` and for V8's hash tables. */
  seed?: number
  /** Gives V8's young generation one size from the start. That steadies a ratio, and would move a score. */
  fixesHeap?: boolean
}

const FIXED_HEAP = ['--min-semi-space-size=16', '--max-semi-space-size=16']

const STEPS: Partial<Record<keyof ChildCalls, string>> = {
  record: 'Loading the file',
  watchFootprint: 'Loading the file',
  load: 'Loading the file',
  moveOn: 'Loading the file',
  open: 'The setup',
  close: 'The teardown',
}

const MOST_ECHOED = 20_000
const STDERR_KEPT = 20_000
/** A process's last words arrive after its exit, unless a child of its own holds the pipe open. */
const STDERR_WAIT_MS = 200
const EXIT_WAIT_MS = 5000

/** V8's report of a crash, which becomes the benchmark's error instead of being passed on. */
const FATAL = /Last few GCs|FATAL ERROR|Fatal error in|^TimeoutError: It timed out/m

/** The file has loaded, and declares no such benchmark. */
export class NotDeclared extends Error {}

/** The process was killed, or ran out of memory. Vitest's worker would not have survived that either. */
export class FatalError extends Error {}

function crash(code: number | null, signal: string | null, stderr: string): Error {
  const how = signal ? `was killed by ${signal}` : `exited with code ${code}`
  if (/out of memory|allocation failed/i.test(stderr))
    return new FatalError(`The benchmark's process ran out of memory and ${how}.`)
  const cause = /^\w*Error\b.*/m.exec(stderr)?.[0]
  const message = `The benchmark's process ${how} before it had finished.${cause ? ` ${cause}` : ''}`
  // Windows has no signals, and reports a crash as a status far above any exit code.
  return signal || (code ?? 0) > 255 ? new FatalError(message) : new Error(message)
}

/** A child process of Node, Bun or Deno that runs one benchmark. Scoring, comparing, counting and profiling all use it. */
export class FreshProcess implements Executor {
  /** Each of these is ended, with the process, once it has gone on for longer than the benchmark may. */
  readonly calls: ChildCalls
  #target: Target
  readonly #child: ChildProcess
  readonly #ended: Promise<unknown>
  #loaded = false
  /** The processes that were running under it when it timed out. */
  #strays: number[] = []

  constructor(
    target: Target,
    { execArgv = [], under = [], echo = false, seed, fixesHeap, reusesBytecode }: ProcessOptions = {},
  ) {
    const { entry, cwd, env, compileCache, runtime } = target.program
    const launch = launchOf(target.program, [
      ...(seed === undefined ? [] : [`--random-seed=${seed}`]),
      // V8 would shrink the heap of a process that waits for its turn.
      '--no-memory-reducer',
      ...(fixesHeap ? FIXED_HEAP : []),
    ])
    const [execPath, ...args] = [...under, launch.path, ...launch.args, ...execArgv]
    const isNode = !runtime || runtime.kind === 'Node'
    const cache = isNode && reusesBytecode && compileCache && { NODE_COMPILE_CACHE: compileCache }
    const child = fork(entry, {
      cwd,
      env: { ...cache, ...launch.env, ...env, ...(!isNode && { [JSON_CHANNEL]: '1' }) },
      execPath,
      execArgv: args,
      // What `inject` gives may be any value that can be cloned.
      serialization: isNode ? 'advanced' : 'json',
      stdio: ['ignore', echo ? 'pipe' : 'ignore', 'pipe', 'ipc'],
    })
    let stderr = ''
    let echoed = 0
    // A logger may write to the descriptor itself, past the process's own cap.
    const pass = (print: (text: string) => void, chunk: Buffer) => {
      const room = MOST_ECHOED - echoed
      echoed += chunk.length
      if (room > 0) print(`${String(chunk.subarray(0, room)).trimEnd()}${echoed >= MOST_ECHOED ? '\n… and more' : ''}`)
    }
    child.stdout?.on('data', (chunk) => pass(console.log, chunk))
    child.stderr?.on('data', (chunk) => {
      stderr = (stderr + chunk).slice(-STDERR_KEPT)
      if (echo && this.#loaded && !FATAL.test(stderr)) pass(console.error, chunk)
    })
    const { remote, fail } = connect<ChildCalls>(
      isNode ? (child as Port) : overJson(child as Port, devalue),
      target.source,
      (error) => {
        error.stack = target.source.mapStack(error.stack ?? '')
        if (isTimeout(error)) this.#strays.push(...descendantsOf(child.pid as number))
      },
    )
    const limited = (method: keyof ChildCalls, args: unknown[]) => {
      const { ms, advice, hasHooks, hasWatchdog } = this.#target.limit
      const what = STEPS[method] ?? 'The benchmark'
      // Loading and a file's hooks belong to no one benchmark.
      const isFiles = what === STEPS.load || (method === 'close' && hasHooks)
      const limitMs = isFiles ? Math.max(ms, DEFAULT_TIMEOUT_MS) : ms
      const expire = () => {
        const strays = descendantsOf(child.pid as number)
        if (process.platform === 'win32') spawnSync('taskkill', ['/pid', String(child.pid), '/t', '/f'])
        killAll([child.pid as number, ...strays])
        fail(new TimeoutError(what, limitMs, isFiles ? '' : advice))
      }
      // The process's own limit goes first, since it lets the teardown run.
      const timer = setTimer(expire, Math.min(limitMs + (hasWatchdog ? 3 : 1) * WATCHDOG_GRACE_MS, MAX_TIMER_MS))
      return (remote[method] as (...args: unknown[]) => Promise<unknown>)(...args).finally(() => clearTimer(timer))
    }
    this.#ended = new Promise((resolve) => {
      // A failed send is followed by the exit, which says more.
      child.on('error', (error) => child.pid === undefined && resolve(fail(error)))
      child.once('exit', (code, signal) => {
        setTimer(() => resolve(fail(crash(code, signal, stderr))), code === 0 ? 0 : STDERR_WAIT_MS)
      })
    })
    this.calls = new Proxy(remote, {
      get:
        (_, method: keyof ChildCalls) =>
        (...args: unknown[]) =>
          limited(method, args),
    })
    this.#target = target
    this.#child = child
  }

  get pid(): number | undefined {
    return this.#child.pid
  }

  load(): Promise<void> {
    const { program, selector, following = [], source, limit } = this.#target
    const load = () => this.calls.load(program, selector, following, source.known, limit.hasWatchdog)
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

  /** Runs the teardown and the hooks that follow. It asks before it kills, so that V8 can finish its logs. */
  async close(): Promise<void> {
    try {
      if (this.#loaded) await this.calls.close()
    } finally {
      this.#loaded = false
      killAll(this.#strays)
      if (this.#child.connected) this.#child.disconnect()
      const timer = setTimer(() => this.#child.kill('SIGKILL'), EXIT_WAIT_MS)
      await this.#ended
      clearTimer(timer)
    }
  }

  /** Loads the file, runs `work`, and ends the process whatever happens. The first error is the one that counts. */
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
