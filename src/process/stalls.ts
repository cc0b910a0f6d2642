// A process that is stopped, as under a CPU quota, looks to itself as if it slept. Its parent is stopped with it, and can tell.
import type { Batch } from '../engine/executor.ts'
import { realClock } from '../engine/machine/clock.ts'
import { clearTimer, setTimer } from '../engine/machine/platform.ts'

/** Far shorter than a quota's pauses, and long enough that the parent seldom wakes within a turn. */
const BEAT_MS = 10

/** The milliseconds in which this thread has neither run nor waited for a core. */
function idleMs(): number {
  const { ran = 0, queued = 0 } = realClock.usage?.() ?? {}
  return realClock.now() - ran - queued
}

/** Where the parent's timer was late by much of a batch's sleep, that was no doing of the body's. */
export const blameStall = (batches: Batch[], lateMs: number): Batch[] =>
  batches.map((batch) => {
    const asleepMs = batch.asleep * batch.ms
    return asleepMs > BEAT_MS && lateMs > asleepMs / 2
      ? { ...batch, stolen: batch.stolen + batch.asleep, asleep: 0 }
      : batch
  })

/** Waits for a turn of another process. */
export async function watchingForStalls(turn: Promise<Batch[]>): Promise<Batch[]> {
  let [last, lateMs] = [idleMs(), 0]
  const beat = () => {
    lateMs += Math.max(0, idleMs() - last - BEAT_MS - 2)
    last = idleMs()
    timer = setTimer(beat, BEAT_MS)
  }
  let timer = setTimer(beat, BEAT_MS)
  const batches = await turn.finally(() => {
    clearTimer(timer)
    lateMs += Math.max(0, idleMs() - last - BEAT_MS)
  })
  return blameStall(batches, lateMs)
}
