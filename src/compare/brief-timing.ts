// Times both sides in the processes of their trial runs. Those have run the same benchmarks before, so the ratio is fair.
import type { Batch } from '../engine/executor.ts'
import { BATCH_NS, LONG_CALL_NS } from '../engine/sampling/sample-size.ts'
import { usesOneThread } from '../measure/judge.ts'
import { SHORT_TURN_NS } from '../measure/rules.ts'
import { costsInLane } from '../measure/samples.ts'
import { releaseCore, shareCore } from '../process/affinity.ts'
import { CODE_PLACEMENT_NS } from '../results/noise.ts'
import type { TrialProcess } from '../sides/trial-run.ts'

/** A change by this factor is to be caught. A ratio that is nearer to it than to none gets the full test. */
const CAUGHT_FACTOR = 1.5

/** The turns of each side after which the ratio is looked at. One that looks changed gets the later looks. */
const LOOKS = [4, 12]

const looksChanged = (ratio: number): boolean => Math.max(ratio, 1 / ratio) > Math.sqrt(CAUGHT_FACTOR)

/** Whether the head's cost over the base's looks like `expected`. `wall` is the nanoseconds of the slower side's call. */
export async function confirmsRatio(
  sides: Pick<TrialProcess, 'pid' | 'sample'>[],
  { wall, leastBatch }: { wall: number; leastBatch: number },
  expected: number,
): Promise<boolean> {
  // For a long call, a pair takes fewer calls than this would.
  if (wall > LONG_CALL_NS) return false
  const calls = Math.max(leastBatch, Math.round(BATCH_NS / wall))
  const count = Math.max(1, Math.round(SHORT_TURN_NS / (calls * wall)))
  const taken = sides.map((side) => ({ side, batches: [] as Batch[] }))
  const takeTurns = async (turn: number) => {
    for (const { side, batches } of turn % 2 === 0 ? taken : taken.toReversed())
      batches.push(...(await side.sample(calls, count)))
  }
  const pids = sides.map(({ pid }) => pid)
  // The first turn shows whether the sides can share a core, and does not count.
  await takeTurns(0)
  const isPinned = taken.every(({ batches }) => usesOneThread(batches)) && (await shareCore(pids, 0))
  for (const { batches } of taken) batches.length = 0
  try {
    let turn = 0
    for (const look of LOOKS) {
      while (turn < look) await takeTurns(turn++)
      const [base = 0, head = 0] = costsInLane(
        taken.map(({ batches }) => [{ batches, planned: batches.length }, undefined]),
      )
      if (!looksChanged(head / base / expected) || Math.abs(head - base * expected) < CODE_PLACEMENT_NS) return true
    }
    return false
  } finally {
    if (isPinned) await releaseCore(pids)
  }
}
