// Runs the stages of one body's warm-up, and reports the JIT and GC activity in each.
import { clamp, median, sum } from '../../stats/basics.ts'
import type { Stage, WarmUpState } from '../executor.ts'
import type { TimedLoop } from '../loop/timed-loop.ts'
import { NS_PER_MS } from '../machine/clock.ts'
import { Meter, ownNs } from '../machine/meter.ts'
import { BATCH_NS, type Estimate } from './sample-size.ts'

/** No warm-up goes on for longer, unless the user asks for it. */
export const MAX_WARM_UP_MS = 1500

/** GC behaviour is estimated from this many of the latest stages. */
const RECENT_STAGES = 3
/** With fewer, the median could be a batch with a rare slow call, and sampling would be too short to meet another. */
const MIN_BATCHES = 3
/** Below this share of the time, GC, new pages and other threads are ignored. */
const NEGLIGIBLE = 0.05
/** More new machine code in a stage means that V8 is still compiling the body. Less is the harness's own. */
const COMPILED_BYTES = 3000
/** A new page of 4 kB costs up to 10 µs on a virtual machine. */
const MS_PER_NEW_BYTE = 0.01 / 4096
/** Old-space growth, in bytes per millisecond, that triggers a major GC within a second or two. */
const OLD_SPACE_RATE = 15_000

interface WarmUpBatch extends Estimate {
  count: number
  collected: boolean
}

const estimateOf = (batches: WarmUpBatch[]): Estimate => ({
  timed: median(batches.map(({ timed }) => timed)),
  wall: median(batches.map(({ wall }) => wall)),
})

function collectionPeriod(batches: WarmUpBatch[]): number | undefined {
  const usual = estimateOf(batches).timed
  const total = sum(batches.map(({ timed, count }) => timed * count))
  const pauses = batches.filter(({ collected }) => collected).map(({ timed, count }) => (timed - usual) * count)
  return sum(pauses) > NEGLIGIBLE * total ? total / pauses.length : undefined
}

export class WarmUp {
  /** One estimate per stage. */
  readonly estimates: Estimate[] = []
  readonly #loop: TimedLoop
  #recent: { batches: WarmUpBatch[]; oldSpaceRate: number }[] = []
  #ms = 0
  #mostTouched: number

  constructor(loop: TimedLoop) {
    this.#loop = loop
    loop.warmsUp = true
    this.#mostTouched = loop.clock.engine?.heap().touched ?? 0
  }

  /** The last stage need not be the quickest: while the heap grows, allocating may cost fifty times as much. */
  get quickest(): Estimate {
    return this.estimates.reduce((a, b) => (b.wall < a.wall ? b : a))
  }

  /**
   * Whether the last `ms` were slowed by the heap touching new pages. If they far exceed `expectedMs` and the new pages
   * cannot explain that, the cause was a slow call of the body itself.
   */
  #hasFilled(ms: number, expectedMs = ms): boolean {
    const touched = this.#loop.clock.engine?.heap().touched ?? 0
    const growth = touched - this.#mostTouched
    this.#mostTouched = Math.max(touched, this.#mostTouched)
    return growth * MS_PER_NEW_BYTE > Math.max(NEGLIGIBLE * ms, (ms - expectedMs) / 2)
  }

  /** V8 may grow its heap after warm-up. Such a batch counts as warm-up, as long as the warm-up budget lasts. */
  shouldDiscardBatch(calls: number, ms: number): boolean {
    const isFilling = this.#hasFilled(ms, Math.min(ms, (calls * (this.estimates.at(-1) as Estimate).wall) / NS_PER_MS))
    if (isFilling) this.#ms += ms
    return isFilling && this.#ms < MAX_WARM_UP_MS
  }

  async run({ untilCalls, maxMs, checksInputs }: Stage): Promise<WarmUpState> {
    const loop = this.#loop
    const { now, resolution, engine } = loop.clock
    const last = this.estimates.at(-1)
    if (last && checksInputs && (await loop.findSharedInputs(last, this.quickest.timed))) this.#recent = []
    if (last) loop.promote()
    const before = engine?.spaces() ?? { code: 0, old: 0 }
    const batches: WarmUpBatch[] = []
    const hasRoom = !!last && MIN_BATCHES * loop.minBatch * last.wall < maxMs * NS_PER_MS
    const meter = new Meter(loop.clock, false)
    let [ms, threadMs] = [0, 0]
    do {
      // Short batches re-enter the loop often, so it runs its optimised code and not an on-stack replacement.
      const previous = batches.at(-1) ?? this.#recent.at(-1)?.batches.at(-1)
      const fitting = previous ? Math.min(Math.round(BATCH_NS / 2 / previous.wall), 2 * previous.count) : 1
      const count = clamp(untilCalls - loop.calls, loop.minBatch, Math.max(fitting, loop.minBatch))
      const start = now()
      const callsNs = await loop.time(count)
      const timedShare = callsNs / ((now() - start) * NS_PER_MS || 1)
      const finalizersNs = await loop.runFinalizers(timedShare)
      const ns = callsNs + (finalizersNs ?? 0)
      const wallNs = (now() - start) * NS_PER_MS
      const lap = meter.lap()
      const timed = Math.max(ownNs(ns, lap), resolution) / count
      const collected = finalizersNs !== undefined
      batches.push({ timed, wall: Math.max(ownNs(wallNs, lap) / count, timed), count, collected })
      ms += ownNs(Number.POSITIVE_INFINITY, lap) / NS_PER_MS
      threadMs += lap.ms * lap.otherThreads
      loop.checkTier()
    } while (loop.calls < untilCalls && (ms < maxMs || (hasRoom && batches.length < MIN_BATCHES)))
    const after = engine?.spaces() ?? before
    this.#ms += ms
    this.#recent = [...this.#recent, { batches, oldSpaceRate: (after.old - before.old) / ms }].slice(-RECENT_STAGES)
    this.estimates.push(estimateOf(batches))
    return {
      ...estimateOf(batches),
      collectionPeriod: collectionPeriod(this.#recent.flatMap((stage) => stage.batches)),
      allocates: this.#recent.some((stage) => stage.batches.some(({ collected }) => collected)),
      fillsOldSpace: median(this.#recent.map(({ oldSpaceRate }) => oldSpaceRate)) > OLD_SPACE_RATE,
      calls: loop.calls,
      ms: this.#ms,
      isCompiling: after.code - before.code > COMPILED_BYTES || threadMs > 3 * NEGLIGIBLE * ms,
      isFilling: this.#hasFilled(ms),
      sharesInputs: loop.sharesInputs,
    }
  }
}
