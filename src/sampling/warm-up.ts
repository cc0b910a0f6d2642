import { clamp, median } from '../stats/basics.ts'
import { NS_PER_MS } from './clock.ts'
import type { TimedLoop } from './timed-loop.ts'

export const DEFAULT_WARM_UP_MS = 200

export interface Estimate {
  /** Nanoseconds per call on the clock. */
  timed: number
  /** Nanoseconds per call in all, building inputs included. */
  wall: number
}

/** Short batches return often, so that the loop is entered through its optimised code and not replaced mid-run. */
const BATCH_NS = 500_000
const MIN_GRAINS_PER_BATCH = 20
/** Warm-up runs in this many rounds; the top tier is asked for between them. */
const ROUNDS = 8
/** A round this much faster than the one before shows that the JIT is still at work. */
const STILL_IMPROVING = 0.8
const MAX_ROUNDS = 2 * ROUNDS

export interface WarmUp extends Estimate {
  /** What `timed` was in each round. */
  levels: number[]
  /** While the heap grows, allocating touches fresh pages and may cost fifty times as much, in the last round too. */
  quickest: Estimate
}

/** Runs the body for about `durationMs`, and up to twice that while it is still getting faster. */
export async function warmUp(loop: TimedLoop, durationMs: number): Promise<WarmUp> {
  const { now, grain } = loop.clock
  const batchNs = Math.max(BATCH_NS, MIN_GRAINS_PER_BATCH * grain)
  const start = now()
  let count = 1
  const levels: number[] = []
  let quickest: Estimate | undefined
  for (let round = 1; ; round++) {
    const batches: Estimate[] = []
    const roundEnd = now() + durationMs / ROUNDS
    do {
      const batchStart = now()
      const timed = Math.max(await loop.time(count), grain) / count
      const wall = Math.max(((now() - batchStart) * NS_PER_MS) / count, timed)
      batches.push({ timed, wall })
      loop.checkTier()
      count = clamp(Math.round(batchNs / wall), 1, 2 * count)
    } while (now() < roundEnd)

    const current = { timed: median(batches.map((b) => b.timed)), wall: median(batches.map((b) => b.wall)) }
    const improving = current.timed < STILL_IMPROVING * (levels.at(-1) ?? 0)
    levels.push(current.timed)
    if (!quickest || current.wall < quickest.wall) quickest = current
    const elapsed = now() - start
    if (elapsed >= durationMs && (!improving || round >= MAX_ROUNDS || elapsed >= 2 * durationMs))
      return { ...current, levels, quickest }
    loop.promote()
  }
}
