// Work that a body starts, and does not wait for.

import { packageOf } from '../../common/text/packages.ts'
import type { TimedLoop } from '../loop/timed-loop.ts'
import { NS_PER_MS } from '../machine/clock.ts'
import { builtin, drained, isNode, nextTurn, setTimer } from '../machine/platform.ts'

/** Timers, requests and sockets that are waiting for the event loop. */
export const waitingResources = (): number => globalThis.process?.getActiveResourcesInfo?.().length ?? 0

/** Draining an empty microtask queue takes less than this, even in cold code. */
const IDLE_DRAIN_NS = 5e4
const DEFERRED_SHARE = 0.25
const TRIALS = 3
const TRIAL_NS = 4e6

/** Whether, in every trial, the calls leave microtasks that take a significant share of the calls' own time. */
async function defersWork(loop: TimedLoop, calls: number): Promise<boolean> {
  const { now } = loop.clock
  for (let trial = 0; trial < TRIALS; trial++) {
    await drained()
    let end = 0
    const timed = await loop.time(calls, { before() {}, after: () => (end = now()) })
    await drained()
    if ((now() - end) * NS_PER_MS < Math.max(IDLE_DRAIN_NS, DEFERRED_SHARE * timed)) return false
  }
  return true
}

/** Enough frames to get past Node's own, which stand between a promise and the code that made it. */
const MAX_FRAMES = 10

/** The package whose code is making a promise, seen from within V8's hook; undefined for the user's own code. */
function creatorOfPromise(hook: (promise: Promise<unknown>) => void): string | undefined {
  const { prepareStackTrace, stackTraceLimit } = Error
  const holder: { stack?: NodeJS.CallSite[] } = {}
  Object.assign(Error, {
    prepareStackTrace: (_: Error, sites: NodeJS.CallSite[]) => sites,
    stackTraceLimit: MAX_FRAMES,
  })
  Error.captureStackTrace(holder, hook)
  const files = holder.stack?.map((site) => site.getFileName() ?? 'node:')
  Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  return packageOf(files?.find((file) => !file.startsWith('node:')) ?? '')
}

/** Which packages made the promises that a synchronous call leaves pending. The hook slows all later promises. */
async function pendingPromiseCreators(loop: TimedLoop, withCreators: boolean): Promise<(string | undefined)[]> {
  const pending = new Map<Promise<unknown>, string | undefined>()
  let stop: (() => void) | undefined
  const callbacks = {
    init: (promise: Promise<unknown>): void =>
      void pending.set(promise, withCreators ? creatorOfPromise(callbacks.init) : undefined),
    settled: (promise: Promise<unknown>) => void pending.delete(promise),
  }
  try {
    // A library may share one pending job between calls. Unless that runs first, this call would queue none.
    await drained()
    await loop.time(1, {
      before: () => (stop = builtin('node:v8')?.promiseHooks.createHook(callbacks) as typeof stop),
      after: () => stop?.(),
    })
  } finally {
    stop?.()
  }
  return [...pending.values()]
}

/** Whether the event loop turns within a call. If so, work that one call defers is timed as part of the next. */
export async function turnsEventLoop(loop: TimedLoop): Promise<boolean> {
  if (!loop.work.async) return false
  let hasTurned = false
  let turnedInCall = false
  const before = () => void nextTurn().then(() => (hasTurned = true))
  await loop.time(1, { before, after: () => (turnedInCall = hasTurned) })
  return turnedInCall
}

/** Makes a few more calls, of `wall` ns each, to detect unawaited work. `disposable`: nothing is timed afterwards. */
export async function leavesWork(
  loop: TimedLoop,
  wall: number,
  disposable: boolean,
  environment: string[] = [],
): Promise<boolean> {
  if (disposable && isNode && !loop.work.async) {
    const creators = await pendingPromiseCreators(loop, environment.length > 0)
    if (creators.length === 0) return false
    // The test environment's promises count only if they are costly, as when they run the user's observers.
    if (!creators.every((name) => name && environment.includes(name))) return true
  }
  return defersWork(loop, Math.ceil(TRIAL_NS / wall))
}

/** Long enough for a timer that emulates an animation frame. */
const TIMER_MS = 25

/**
 * Whether a call queues callbacks in Node that run after it returns and take a significant share of its `wall` ns. A
 * library may share one pending callback between calls. The hook slows all later promises in the process.
 */
export async function queuesWork(loop: TimedLoop, wall: number, waitingAtFirst: number): Promise<boolean> {
  const queued = new Set<number>()
  let [isInCall, began, lateMs] = [false, 0, 0]
  const hook = builtin('node:async_hooks')?.createHook({
    init: (id, type) => isInCall && type !== 'PROMISE' && queued.add(id),
    before() {
      began = loop.clock.now()
    },
    after(id) {
      if (queued.has(id) && !isInCall) lateMs += loop.clock.now() - began
    },
  })
  const settled = async () => {
    await nextTurn()
    if (waitingResources() > waitingAtFirst) await new Promise((done) => setTimer(done, TIMER_MS))
  }
  if (!hook || !isNode) return false
  await settled()
  hook.enable()
  try {
    for (let trial = 0; trial < TRIALS; trial++) {
      lateMs = 0
      await loop.time(1, { before: () => (isInCall = true), after: () => (isInCall = false) })
      if (queued.size > 0) await settled()
      if (lateMs * NS_PER_MS <= DEFERRED_SHARE * wall) return false
    }
    return true
  } finally {
    hook.disable()
  }
}

type PageEvent = { defaultPrevented: boolean; error?: unknown; reason?: unknown }

/** A page goes on after an error in an event listener, or one that a framework hands to `reportError`. Returns an undo function. */
export function watchPageErrors(onError: (error: unknown) => void): () => void {
  const page = globalThis as {
    [method in `${'add' | 'remove'}EventListener`]?: (type: string, listener: unknown) => void
  }
  // jsdom's window has these methods too, and reports its errors by itself.
  if (builtin('node:fs')) return () => {}
  const listener = (event: PageEvent) => {
    const thrown = event.error ?? event.reason
    if (thrown !== undefined && thrown !== null && !event.defaultPrevented) onError(thrown)
  }
  const types = ['error', 'unhandledrejection']
  for (const type of types) page.addEventListener?.(type, listener)
  return () => {
    for (const type of types) page.removeEventListener?.(type, listener)
  }
}

/** Listens for unhandled rejections, unless the user already does. Returns an undo function. */
export function watchRejections(onRejection: (reason: unknown) => void): () => void {
  const node = globalThis.process
  // Vitest's own listener does nothing when there is another.
  const ofVitest = '__vitest_worker__' in globalThis ? 1 : 0
  if (!node?.listenerCount || node.listenerCount('unhandledRejection') > ofVitest) return () => {}
  node.on('unhandledRejection', onRejection)
  return () => node.off('unhandledRejection', onRejection)
}
