// Starts a child process of Node, Bun or Deno, and talks to it.
import { fork, spawnSync } from 'node:child_process'
import * as devalue from 'devalue'
import { descendantsOf, killAll } from '../timing/limits/descendants.ts'
import { isTimeout } from '../timing/limits/time-limit.ts'
import { WATCHDOG_MESSAGE } from '../timing/limits/watchdog.ts'
import { clearTimer, setTimer } from '../timing/machine/platform.ts'
import { JSON_CHANNEL, overJson } from './port.ts'
import { FatalError, type ProcessOptions, runsOnNode, type StartChild, type Target } from './protocol.ts'
import { connect, type Port } from './rpc.ts'
import { launchOf } from './runtime.ts'

const FIXED_HEAP = ['--min-semi-space-size=16', '--max-semi-space-size=16']

const MAX_ECHO_BYTES = 20_000
export const STDERR_KEPT = 20_000
/** Stderr can arrive after the exit event. The wait is bounded, since a grandchild may hold the pipe open. */
const STDERR_WAIT_MS = 200
const EXIT_WAIT_MS = 5000

/** V8's crash report or the watchdog's, which becomes the benchmark's error instead of being echoed. */
const isFatal = (stderr: string) =>
  /Last few GCs|FATAL ERROR|Fatal error in/.test(stderr) || stderr.includes(WATCHDOG_MESSAGE)

function crash(code: number | null, signal: string | null, stderr: string): Error {
  const how = signal ? `was killed by ${signal}` : `exited with code ${code}`
  if (/out of memory|allocation failed/i.test(stderr))
    return new FatalError(`The benchmark's process ran out of memory and ${how}.`)
  const cause = /^\w*Error\b.*/m.exec(stderr)?.[0]
  const message = `The benchmark's process ${how} before it had finished.${cause ? ` ${cause}` : ''}`
  // Windows has no signals, and reports a crash as a status far above any exit code.
  return signal || (code ?? 0) > 255 ? new FatalError(message) : new Error(message)
}

function spawn({ program }: Target, options: ProcessOptions) {
  const { execArgv = [], under = [], echo, seed, fixesHeap, reusesBytecode } = options
  const { entry, cwd, env, compileCache } = program
  const launch = launchOf(program, [
    ...(seed === undefined ? [] : [`--random-seed=${seed}`]),
    // V8 would shrink the heap of a process that waits for its turn.
    '--no-memory-reducer',
    ...(fixesHeap ? FIXED_HEAP : []),
  ])
  const [execPath, ...args] = [...under, launch.path, ...launch.args, ...execArgv]
  const isNode = runsOnNode(program)
  const cache = isNode && reusesBytecode && compileCache && { NODE_COMPILE_CACHE: compileCache }
  const child = fork(entry, {
    cwd,
    env: { ...cache, ...launch.env, ...env, ...(!isNode && { [JSON_CHANNEL]: '1' }) },
    execPath,
    execArgv: args,
    // Vitest's `inject` may return any structured-cloneable value.
    serialization: isNode ? 'advanced' : 'json',
    stdio: ['ignore', echo ? 'pipe' : 'ignore', 'pipe', 'ipc'],
  })
  return { child, port: isNode ? (child as Port) : overJson(child as Port, devalue) }
}

export const startChildProcess: StartChild = (target, options, isLoaded) => {
  const { child, port } = spawn(target, options)
  let stderr = ''
  let echoed = 0
  // A logger may write straight to the file descriptor, bypassing the fork's own output limit.
  const echo = (print: (text: string) => void, chunk: Buffer) => {
    const room = MAX_ECHO_BYTES - echoed
    echoed += chunk.length
    if (room > 0) print(`${String(chunk.subarray(0, room)).trimEnd()}${echoed >= MAX_ECHO_BYTES ? '\n… and more' : ''}`)
  }
  child.stdout?.on('data', (chunk) => echo(console.log, chunk))
  child.stderr?.on('data', (chunk) => {
    stderr = (stderr + chunk).slice(-STDERR_KEPT)
    if (options.echo && isLoaded() && !isFatal(stderr)) echo(console.error, chunk)
  })

  /** The fork's descendant processes at the time it timed out. */
  const orphans: number[] = []
  const { call, fail } = connect(port, target.source, (error) => {
    error.stack = target.source.mapStack(error.stack ?? '')
    if (isTimeout(error)) orphans.push(...descendantsOf(child.pid as number))
  })
  const ended = new Promise((resolve) => {
    // Only a failed spawn matters here. A failed send is followed by the exit event, which is more informative.
    child.on('error', (error) => child.pid === undefined && resolve(fail(error)))
    child.once('exit', (code, signal) => {
      setTimer(() => resolve(fail(crash(code, signal, stderr))), code === 0 ? 0 : STDERR_WAIT_MS)
    })
  })
  return {
    pid: child.pid,
    call,
    kill(reason) {
      const descendants = descendantsOf(child.pid as number)
      if (process.platform === 'win32') spawnSync('taskkill', ['/pid', String(child.pid), '/t', '/f'])
      killAll([child.pid as number, ...descendants])
      fail(reason)
    },
    // Tries a clean exit before SIGKILL, so that V8 can flush its logs.
    async close() {
      killAll(orphans)
      if (child.connected) child.disconnect()
      const timer = setTimer(() => child.kill('SIGKILL'), EXIT_WAIT_MS)
      await ended
      clearTimer(timer)
    },
  }
}
