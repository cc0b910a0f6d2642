import { builtin } from './platform.ts'

/** What the system's scheduler has counted so far. Times are milliseconds. */
export interface Usage {
  /** The CPU time of all threads of the process. */
  all: number
  /** The CPU time of this thread. Outside Linux it equals `all`. */
  ran: number
  /** This thread's time in the run queue, waiting for a core. 0 outside Linux. */
  queued: number
  /** How often this thread was given a core. 0 outside Linux. */
  timeSlices: number
  /** Outside Linux, the granularity of `all`. On Windows it is 15.6. */
  stepMs?: number | undefined
}

// Taken when this module loads, before a benchmark file can replace them.
const { openSync, readSync } = builtin('node:fs') ?? {}
const cpuUsage = globalThis.process?.cpuUsage

let schedstat: { file: number; buffer: Buffer } | null | undefined

function readSchedstat(): number[] {
  try {
    if (schedstat === null || !openSync || !readSync) return []
    schedstat ??= { file: openSync('/proc/thread-self/schedstat', 'r'), buffer: Buffer.alloc(64) }
    const { file, buffer } = schedstat
    return buffer
      .toString('latin1', 0, readSync(file, buffer, 0, buffer.length, 0))
      .split(' ')
      .map(Number)
  } catch {
    schedstat = null
    return []
  }
}

let stepMs: number | undefined

function readStepMs(read: typeof process.cpuUsage): number {
  const usedMs = ({ user, system } = read()) => (user + system) / 1000
  const start = usedMs()
  let end = start
  while (end === start) end = usedMs()
  return end - start
}

/** Undefined in a browser. */
export function usage(): Usage | undefined {
  if (!cpuUsage) return undefined
  // This comes first, since it makes Linux bring the thread's own figures up to date.
  const { user, system } = cpuUsage()
  const all = (user + system) / 1000
  const [ran = 0, queued = 0, timeSlices = 0] = readSchedstat()
  if (timeSlices) return { all, ran: ran / 1e6, queued: queued / 1e6, timeSlices }
  stepMs ??= readStepMs(cpuUsage)
  return { all, ran: all, queued: 0, timeSlices, stepMs }
}
