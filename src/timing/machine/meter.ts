// Measures interference from the machine while a body runs, independently of the body's own timings.
import { type Clock, NS_PER_MS } from './clock.ts'
import type { Probe } from './probe.ts'
import type { Usage } from './usage.ts'

export interface Conditions {
  /** The length of the lap. `queued`, `stolen`, `asleep` and `otherThreads` are shares of it. */
  ms: number
  /** Another program held the core. */
  queued: number
  /** Steal time: the core was taken from the whole machine, or the whole run was suspended. */
  stolen: number
  /** The thread had nothing to do. */
  asleep: number
  /** The OS does not report why the thread did not run, so `asleep` may include time lost to other programs. */
  mayBeQueued?: boolean
  /** The CPU time of the process's other threads. It may be above 1. */
  otherThreads: number
  /** The worse of the probe's readings before and after, where there is a probe. */
  probe: Probe | undefined
  /** The probe's raw reading at the end of the lap. */
  lastProbe?: Probe | undefined
}

/** Caps a time measured within a lap at the part of the lap that was neither queued nor stolen. */
export const ownNs = (ns: number, { ms, queued, stolen }: Conditions): number =>
  Math.min(ns, ms * NS_PER_MS * Math.max(0, 1 - queued - stolen))

interface Reading extends Usage {
  at: number
  probe: Probe | undefined
}

/** For each clock: the CPU time at the end of the last lap, and how far it lags behind elapsed time. */
const lags = new WeakMap<Clock, { all: number; ms: number }>()

/** How long the process did not run in a lap. Coarse CPU time may lag by one step, which carries over to the next. */
function missingMs(clock: Clock, ms: number, before: Usage, { all, stepMs = 0 }: Usage): number {
  const last = lags.get(clock) ?? { all: before.all, ms: 0 }
  const lag = Math.max(0, last.ms + ms - (all - last.all))
  lags.set(clock, { all, ms: Math.min(lag, stepMs) })
  return Math.max(0, lag - stepMs)
}

export class Meter {
  readonly #clock: Clock
  readonly #probes: boolean
  #last: Reading

  constructor(clock: Clock, probes: boolean) {
    this.#clock = clock
    this.#probes = probes
    this.#last = this.#read()
  }

  get sinceMs(): number {
    return this.#clock.now() - this.#last.at
  }

  #read(): Reading {
    const probe = this.#probes ? this.#clock.probe?.() : undefined
    // The system call is often where the thread gets preempted. The counters then include that wait, so the clock is
    // read after them.
    const usage = this.#clock.usage?.()
    const at = this.#clock.now()
    // Without counters, the thread is assumed to have run throughout.
    return { ...(usage ?? { all: at, ran: at, queued: 0, timeSlices: 0 }), at, probe }
  }

  /** The conditions since the last call. */
  lap(): Conditions {
    const [before, after] = [this.#last, this.#read()]
    this.#last = after
    const ms = after.at - before.at || Number.MIN_VALUE
    const share = (part: number) => Math.min(1, Math.max(0, part / ms))
    const [ran, queued] = [after.ran - before.ran, after.queued - before.queued]
    const otherThreads = Math.max(0, after.all - before.all - ran)
    // A thread that was never descheduled has not slept, so any missing time is steal time.
    const keptCore = after.timeSlices > 0 && after.timeSlices === before.timeSlices
    const mayBeQueued = after.stepMs !== undefined
    const probe = before.probe &&
      after.probe && {
        ratio: Math.max(before.probe.ratio, after.probe.ratio),
        cycleNs: (before.probe.cycleNs + after.probe.cycleNs) / 2,
      }
    return {
      ms,
      // Waiting behind the process's own threads is part of the body's cost.
      queued: share(queued - otherThreads),
      stolen: keptCore ? share(ms - ran) : 0,
      asleep: keptCore ? 0 : share(mayBeQueued ? missingMs(this.#clock, ms, before, after) : ms - ran - queued),
      mayBeQueued,
      otherThreads: otherThreads / ms,
      probe,
      lastProbe: after.probe,
    }
  }
}
