// To a fork, a pause (as under a CPU quota) looks like sleep. Its parent is paused too, and can tell them apart.
import type { Batch } from '../timing/executor.ts'
import { realClock } from '../timing/machine/clock.ts'
import { clearTimer, setTimer } from '../timing/machine/platform.ts'

/** Far shorter than a CPU quota's pauses, yet long enough that the parent seldom wakes during a turn. */
const HEARTBEAT_MS = 10

/** The milliseconds in which this thread has neither run nor waited for a core. */
function idleMs(): number {
  const { ran = 0, queued = 0 } = realClock.usage?.() ?? {}
  return realClock.now() - ran - queued
}

/** If the parent's timer was late by over half of a batch's sleep, that sleep counts as stolen time. */
export const blameStall = (batches: Batch[], lateMs: number): Batch[] =>
  batches.map((batch) => {
    const asleepMs = batch.asleep * batch.ms
    return asleepMs > HEARTBEAT_MS && lateMs > asleepMs / 2
      ? { ...batch, stolen: batch.stolen + batch.asleep, asleep: 0 }
      : batch
  })

/** Awaits a fork's turn, while a heartbeat timer measures how long this process was paused. */
export async function watchingForStalls(turn: Promise<Batch[]>): Promise<Batch[]> {
  let [last, lateMs] = [idleMs(), 0]
  const beat = () => {
    lateMs += Math.max(0, idleMs() - last - HEARTBEAT_MS - 2)
    last = idleMs()
    timer = setTimer(beat, HEARTBEAT_MS)
  }
  let timer = setTimer(beat, HEARTBEAT_MS)
  const batches = await turn.finally(() => {
    clearTimer(timer)
    lateMs += Math.max(0, idleMs() - last - HEARTBEAT_MS)
  })
  return blameStall(batches, lateMs)
}
