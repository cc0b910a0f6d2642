// Reads what the machine does while a body runs. It never looks at how long the calls took.
import { type Clock, NS_PER_MS } from './clock.ts'
import type { Probe } from './probe.ts'
import type { Usage } from './usage.ts'

export interface Conditions {
  /** The length of the time that was read. The four shares are of this. */
  ms: number
  /** Another program held the core. */
  queued: number
  /** The core was taken from the whole machine, or the whole run was stopped. */
  stolen: number
  /** The thread had nothing to do. */
  asleep: number
  /** The system does not say why the thread did not run, so `asleep` may be another program's doing. */
  mayBeQueued?: boolean
  /** The process's other threads ran. It may be above 1. */
  otherThreads: number
  /** The worse of the probe's readings before and after, where there is a probe. */
  probe: Probe | undefined
  /** The reading after it, as it was. */
  lastProbe?: Probe | undefined
}

/** A time within a lap, as far as the process can have had its core for it. */
export const ownNs = (ns: number, { ms, queued, stolen }: Conditions): number =>
  Math.min(ns, ms * NS_PER_MS * Math.max(0, 1 - queued - stolen))

interface Reading extends Usage {
  at: number
  probe: Probe | undefined
}

/** For each clock: its processor time after the last lap, and how far that lags behind the laps. */
const lags = new WeakMap<Clock, { all: number; ms: number }>()

/** The time of a lap in which the process did not run. A clock that moves in steps may lag by one, which a later lap makes up. */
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
    // Asking the system is just when it notices that the thread's turn is over. The figures then hold that wait, so the
    // time is read after them.
    const usage = this.#clock.usage?.()
    const at = this.#clock.now()
    // Where the system says nothing, the thread is taken to have run throughout.
    return { ...(usage ?? { all: at, ran: at, queued: 0, turns: 0 }), at, probe }
  }

  /** The conditions since the last call. */
  lap(): Conditions {
    const [before, after] = [this.#last, this.#read()]
    this.#last = after
    const ms = after.at - before.at || Number.MIN_VALUE
    const share = (part: number) => Math.min(1, Math.max(0, part / ms))
    const [ran, queued] = [after.ran - before.ran, after.queued - before.queued]
    const otherThreads = Math.max(0, after.all - before.all - ran)
    // A thread that never left its core has not slept, so whatever time is missing has been taken from it.
    const keptCore = after.turns > 0 && after.turns === before.turns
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
