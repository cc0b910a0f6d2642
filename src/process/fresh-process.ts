import { type ChildProcess, fork } from 'node:child_process'
import * as devalue from 'devalue'
import type { Selector } from '../api/registry.ts'
import { clearTimer, setTimer } from '../engine/machine/platform.ts'
import type { ModuleSource } from './module-source.ts'
import { JSON_CHANNEL, overJson } from './port.ts'
import type { ChildCalls, Program } from './protocol.ts'
import { connect, type Port } from './rpc.ts'
import { launchOf } from './runtime.ts'

/** One benchmark, and the code to load it from. */
export interface Target {
  program: Program
  selector: Selector
  source: ModuleSource
  /** The files that its environment was read from. */
  envFiles?: string[]
}

export interface ProcessOptions {
  execArgv?: string[]
  /** A program, with its arguments, that is to start Node. */
  under?: string[]
  /** Loads packages sooner. Not for a process that is counted or profiled, or whose first call is what is timed. */
  reusesBytecode?: boolean
  /** Passes on what the process prints. */
  echo?: boolean
  /** Kills the process if it lives longer. It then needs no watchdog of its own, and starts sooner. */
  lifetimeMs?: number | undefined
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

/** A process that runs one benchmark. Scoring, comparing, counting and profiling all use it. */
export interface BenchmarkProcess {
  readonly calls: ChildCalls
  readonly pid: number | undefined
  /** The last error that came from this process. */
  readonly failure: Error | undefined
  /** Loads the file, once. */
  load(): Promise<void>
  /** Runs the teardown and the hooks that follow the benchmark, once. */
  close(): Promise<void>
  /** Loads the file, runs `work`, and ends the process whatever happens. */
  use<T>(work: () => Promise<T>): Promise<T>
  end(): Promise<void>
}

/** A child process of Node. */
export class FreshProcess implements BenchmarkProcess {
  readonly calls: ChildCalls
  failure: Error | undefined
  readonly #target: Target
  readonly #child: ChildProcess
  readonly #ended: Promise<unknown>
  readonly #needsWatchdog: boolean
  #loading: Promise<void> | undefined
  #loaded = false

  constructor(
    target: Target,
    { execArgv = [], under = [], echo = false, lifetimeMs, reusesBytecode }: ProcessOptions = {},
  ) {
    const { entry, cwd, env, compileCache, runtime } = target.program
    const launch = launchOf(runtime)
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
        this.failure = error
      },
    )
    const expire = () => {
      fail(new FatalError(`The benchmark's process timed out after ${lifetimeMs} ms: an endless loop?`))
      child.kill('SIGKILL')
    }
    const timer = lifetimeMs ? setTimer(expire, lifetimeMs) : undefined
    this.#needsWatchdog = !lifetimeMs
    this.#ended = new Promise((resolve) => {
      // A failed send is followed by the exit, which says more.
      child.on('error', (error) => child.pid === undefined && resolve(fail(error)))
      child.once('exit', (code, signal) => {
        clearTimer(timer)
        setTimer(() => resolve(fail(crash(code, signal, stderr))), code === 0 ? 0 : STDERR_WAIT_MS)
      })
    })
    this.calls = remote
    this.#target = target
    this.#child = child
  }

  get pid(): number | undefined {
    return this.#child.pid
  }

  load(): Promise<void> {
    this.#loading ??= this.#load()
    return this.#loading
  }

  async #load(): Promise<void> {
    const { program, selector, source } = this.#target
    this.#loaded = await this.calls.load(program, selector, source.known, this.#needsWatchdog)
    if (this.#loaded) return
    this.failure = new NotDeclared(
      'A fresh process that loaded the file did not find this benchmark. Is its name the same on every load?',
    )
    throw this.failure
  }

  async close(): Promise<void> {
    if (!this.#loaded) return
    this.#loaded = false
    await this.calls.close()
  }

  async use<T>(work: () => Promise<T>): Promise<T> {
    try {
      await this.load()
      const value = await work()
      await this.close()
      return value
    } finally {
      await this.end()
    }
  }

  /** Asks before it kills, so that V8 can finish its logs. */
  async end(): Promise<void> {
    // After a failure the teardown still runs, and the first error is the one that counts.
    await this.close().catch(() => {})
    if (this.#child.connected) this.#child.disconnect()
    const timer = setTimer(() => this.#child.kill('SIGKILL'), EXIT_WAIT_MS)
    await this.#ended
    clearTimer(timer)
  }
}
