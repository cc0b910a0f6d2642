// Which of a process's batches did the machine disturb? That is decided from the conditions, and not from the times.
import type { Batch } from '../engine/executor.ts'
import { ownNs } from '../engine/machine/meter.ts'
import { BATCH_NS } from '../engine/sampling/sample-size.ts'
import { mean, median } from '../stats/basics.ts'

/** A batch that has lost more than this share of its time to other programs is disturbed. */
export const MOST_LOST = 0.1
/** A body that sleeps more than this share of its time is waiting. Collections alone stay below it. */
const MOST_ASLEEP = 0.2
/** A shared core takes up to twice as long. A batch beyond this factor holds a slow call. */
const SLOW_CALL = 3
/** The averages below forget a reading after about this many more. */
const MEMORY = 8

export interface Judged extends Batch {
  disturbed: boolean
  /** It took far longer than the others, by the body's own doing. */
  holdsSlowCall: boolean
  /** `ns` without the time in which the process did not have its core. */
  ownNs: number
}

/** Each batch counts the same, so that one long pause decides nothing. */
export const shareOf = (batches: readonly Batch[], part: 'asleep' | 'otherThreads'): number =>
  mean(batches.map((batch) => batch[part])) || 0

/**
 * The body waits for a timer, the system or another thread, so its time is not the core's. A core that has just woken reads oddly.
 * Other programs take the core for a few long spells, so where they cannot be told from waiting, most batches must show it.
 */
export const waits = (batches: readonly Batch[]): boolean =>
  (batches[0]?.mayBeQueued ? median(batches.map(({ asleep }) => asleep)) : shareOf(batches, 'asleep')) > MOST_ASLEEP

/** V8's helper threads, which collect garbage and compile, do less than half as much as the main one. */
export const usesOneThread = (batches: readonly Batch[]): boolean =>
  !waits(batches) && shareOf(batches, 'otherThreads') < 0.5

/** `calmUpTo` is the highest reading of the probe on an unshared core, where the probe can judge. */
export function judge<T extends Batch>(batches: readonly T[], calmUpTo: number | undefined): (T & Judged)[] {
  const bodyWaits = waits(batches)
  const limit = bodyWaits ? undefined : calmUpTo
  const ownNsOf = (batch: Batch) => (batch.queued + batch.stolen > 0 ? ownNs(batch.ns, batch) : batch.ns)
  const usualNs = Math.max(median(batches.map(ownNsOf)), BATCH_NS / 2)
  let [sharedLately, threadsLately, wasDisturbed] = [0, 0, false]
  return batches.map((batch, index) => {
    // The system adds up another thread's time only every few milliseconds, so a high figure comes late and fades slowly.
    threadsLately = Math.max(
      batch.otherThreads,
      batches[index + 1]?.otherThreads ?? 0,
      threadsLately * (1 - 1 / MEMORY),
    )
    let shared = limit !== undefined && (batch.probe?.ratio ?? 0) > limit
    // The core's other half may be held by a thread of the body's, or of the collector's. Then the probe cannot tell,
    // and the machine is taken to be as it was before.
    if (shared && threadsLately > 0.5) shared = sharedLately > 0.5
    else sharedLately += (Number(shared) - sharedLately) / MEMORY
    const isInDoubt = !!batch.mayBeQueued && !bodyWaits && batch.asleep > MOST_LOST
    const isHit = shared || batch.queued + batch.stolen > MOST_LOST
    // A longer batch is more likely to be hit, so leaving out those that were would leave out the body's slow calls.
    // It goes by the batch before it instead, and so has the same chance as any other.
    const holdsSlowCall = ownNsOf(batch) > SLOW_CALL * usualNs
    const disturbed = isInDoubt || (holdsSlowCall ? wasDisturbed : isHit)
    wasDisturbed = isHit
    return { ...batch, disturbed, holdsSlowCall, ownNs: ownNsOf(batch) }
  })
}
