import { builtin } from '../machine/platform.ts'
import { descendantsOf, killAll } from './descendants.ts'

/** The shared cell holds this, or the `Date.now()` after which the watched thread is stopped. */
const DISARMED = 0n
const POLL_MS = 250
/** What the watchdog writes to standard error before it kills its process. */
export const WATCHDOG_MESSAGE = 'TimeoutError: It timed out: an endless loop?'

type Attached = { params: { sessionId: string; workerInfo: { title: string } } }

/** Runs in a thread of its own, from its source text: it can use nothing but its parameters. */
function watch(require: NodeJS.Require, pollMs: number, below: typeof descendantsOf, kill: typeof killAll): void {
  const { deadline, threadId, parentPid, message } = require('node:worker_threads').workerData
  const terminate = { id: 1, method: 'Runtime.terminateExecution' }
  const isOrphan = () => {
    try {
      // On Windows `ppid` stays as it was when the parent ends.
      return process.ppid !== parentPid || !process.kill(parentPid, 0)
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === 'ESRCH'
    }
  }
  let [usage, killedFor] = [process.cpuUsage(), 0n]
  setInterval(() => {
    // A busy process never notices that its parent has exited, and its descendants may have no watchdog.
    if (parentPid && isOrphan()) kill([...below(process.pid), process.pid])
    const due = Atomics.load(deadline, 0)
    const isIdle = process.cpuUsage(usage).user < (1000 * pollMs) / 10
    usage = process.cpuUsage()
    if (due === 0n || Date.now() < due) return
    // A thread blocked on a child, as in `execFileSync`, resumes only when it exits. That child is the newest one.
    const mayBeBlocked = isIdle && threadId === 0 && due !== killedFor
    const all = mayBeBlocked ? below(process.pid) : []
    const grandchildren = all.flatMap((pid) => below(pid))
    const last = all.findLast((pid) => !grandchildren.includes(pid))
    killedFor = due
    if (last) return kill([last, ...below(last)])
    if (Atomics.compareExchange(deadline, 0, due, 0n) !== due) return
    if (process.versions.bun || process.versions.deno) {
      // Their inspectors cannot stop a thread. A fresh process is killed instead, and its parent reads why.
      require('node:fs').writeSync(2, `${message}\n`)
      return process.kill(process.pid, 'SIGKILL')
    }
    const session = new (require('node:inspector').Session)()
    session.connectToMainThread()
    if (threadId === 0) return session.post(terminate.method, () => session.disconnect())
    session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }: Attached) => {
      const isWatched = workerInfo.title.startsWith(`[worker ${threadId}]`)
      if (isWatched) session.post('NodeWorker.sendMessageToWorker', { sessionId, message: JSON.stringify(terminate) })
    })
    session.on('NodeWorker.receivedMessageFromWorker', () => session.disconnect())
    session.post('NodeWorker.enable', { waitForDebuggerOnStart: false })
  }, pollMs)
}

let cell: BigInt64Array | null | undefined

function start(): BigInt64Array | null {
  const threads = builtin('node:worker_threads')
  if (!threads) return null
  const deadline = new BigInt64Array(new SharedArrayBuffer(8))
  const parentPid = process.send ? process.ppid : 0
  const workerData = { deadline, threadId: threads.threadId, parentPid, message: WATCHDOG_MESSAGE }
  // `__name` is the helper that esbuild-based loaders add to function texts.
  const source = `const __name = (fn) => fn; (${watch})(require, ${POLL_MS}, ${descendantsOf}, ${killAll})`
  try {
    // If the thread fails, a timeout still stops everything but a loop that never yields.
    new threads.Worker(source, { eval: true, workerData, execArgv: [], env: {} }).on('error', () => {}).unref()
  } catch {
    return null
  }
  return deadline
}

/** For a process that its parent watches. Starting the thread costs as much as starting Node. */
export function disableWatchdog(): void {
  cell = null
}

const realDateNow = Date.now

/**
 * Has another thread unwind this one's stack if it is still busy after `ms`. A timer cannot, because a busy thread
 * never runs it. Returns a function that disarms the watchdog.
 */
export function armWatchdog(ms: number): () => void {
  if (cell === undefined) cell = start()
  const deadline = cell
  if (!deadline) return () => {}
  Atomics.store(deadline, 0, BigInt(Math.ceil(realDateNow() + ms)))
  return () => void Atomics.store(deadline, 0, DISARMED)
}

/** Without this Node option, unwinding a timer's callback aborts the process. */
export const WATCHDOG_EXEC_ARG = '--no-force-async-hooks-checks'
