// Decides which of a process's batches the machine disturbed, from the measured conditions and not from the timings.

import { mean, median } from '../../stats/basics.ts'
import type { Batch } from '../../timing/executor.ts'
import { ownNs } from '../../timing/machine/meter.ts'
import { BATCH_NS } from '../../timing/sampling/sample-size.ts'

/** A batch that has lost more than this share of its time to other programs is disturbed. */
export const MAX_LOST = 0.1
/** A body that sleeps more than this share of its time is waiting. Collections alone stay below it. */
const MAX_ASLEEP = 0.2
/** A shared core takes up to twice as long. A batch beyond this factor holds a slow call. */
const SLOW_CALL = 3
/** The moving averages below span about this many readings. */
const SMOOTHING_WINDOW = 8

export interface ClassifiedBatch extends Batch {
  disturbed: boolean
  /** It took far longer than the others because of the body, not the machine. */
  holdsSlowCall: boolean
  /** `ns` without the time in which the process did not have its core. */
  ownNs: number
}

/** Each batch counts the same, so that one long pause decides nothing. */
export const shareOf = (batches: readonly Batch[], part: 'asleep' | 'otherThreads'): number =>
  mean(batches.map((batch) => batch[part])) || 0

/**
 * Whether the body waits for a timer, I/O or a thread. Its time is then not CPU time, and the probe misreads a core
 * that just woke. If preemption looks like waiting, most batches must show it, as preemption comes in a few bursts.
 */
export const waits = (batches: readonly Batch[]): boolean =>
  (batches[0]?.mayBeQueued ? median(batches.map(({ asleep }) => asleep)) : shareOf(batches, 'asleep')) > MAX_ASLEEP

/** V8's helper threads, which collect garbage and compile, do less than half as much as the main one. */
export const usesOneThread = (batches: readonly Batch[]): boolean =>
  !waits(batches) && shareOf(batches, 'otherThreads') < 0.5

/** `probeLimit` is the highest reading of the probe on an unshared core, where the probe can judge. */
export function classifyBatches<T extends Batch>(
  batches: readonly T[],
  probeLimit: number | undefined,
): (T & ClassifiedBatch)[] {
  const bodyWaits = waits(batches)
  const limit = bodyWaits ? undefined : probeLimit
  const ownNsOf = (batch: Batch) => (batch.queued + batch.stolen > 0 ? ownNs(batch.ns, batch) : batch.ns)
  const usualNs = Math.max(median(batches.map(ownNsOf)), BATCH_NS / 2)
  let [sharedLately, threadsLately, wasDisturbed] = [0, 0, false]
  return batches.map((batch, index) => {
    // The OS updates other threads' CPU time only every few milliseconds, so look one batch ahead and decay slowly.
    threadsLately = Math.max(
      batch.otherThreads,
      batches[index + 1]?.otherThreads ?? 0,
      threadsLately * (1 - 1 / SMOOTHING_WINDOW),
    )
    let shared = limit !== undefined && (batch.probe?.ratio ?? 0) > limit
    // The other hardware thread may be running the body's or the GC's own threads. The probe cannot tell then, so the
    // machine's recent state is assumed.
    if (shared && threadsLately > 0.5) shared = sharedLately > 0.5
    else sharedLately += (Number(shared) - sharedLately) / SMOOTHING_WINDOW
    const isInDoubt = !!batch.mayBeQueued && !bodyWaits && batch.asleep > MAX_LOST
    const isHit = shared || batch.queued + batch.stolen > MAX_LOST
    // A longer batch is more likely to be disturbed, so discarding on that basis would drop the body's slow calls. It
    // takes the previous batch's verdict instead, and so has the same chance as any other.
    const holdsSlowCall = ownNsOf(batch) > SLOW_CALL * usualNs
    const disturbed = isInDoubt || (holdsSlowCall ? wasDisturbed : isHit)
    wasDisturbed = isHit
    return { ...batch, disturbed, holdsSlowCall, ownNs: ownNsOf(batch) }
  })
}
