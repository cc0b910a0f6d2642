// A quick timing in the two trial-run processes. Both have run the same benchmarks before, so the ratio is fair.

import { pinToCore, releaseCore } from '../forks/affinity.ts'
import { CODE_PLACEMENT_NS } from '../results/noise.ts'
import { usesOneThread } from '../scoring/rounds/disturbance.ts'
import { SHORT_TURN_NS } from '../scoring/rounds/rules.ts'
import { costsInTurns } from '../scoring/rounds/samples.ts'
import type { Batch } from '../timing/executor.ts'
import { BATCH_NS, LONG_CALL_NS } from '../timing/sampling/sample-size.ts'
import type { TrialProcess } from './sides/trial-run.ts'

/** The smallest change to detect. A ratio nearer to this than to 1, on a log scale, gets the full comparison. */
const DETECTABLE_FACTOR = 1.5

/** The ratio is checked after this many turns per side. Timing continues only while it looks changed. */
const LOOKS = [4, 12]

const looksChanged = (ratio: number): boolean => Math.max(ratio, 1 / ratio) > Math.sqrt(DETECTABLE_FACTOR)

/** Whether the head/base cost ratio is close to `expected`. `wall` is the slower side's nanoseconds per call. */
export async function confirmsRatio(
  sides: Pick<TrialProcess, 'pid' | 'sample'>[],
  { wall, minBatch }: { wall: number; minBatch: number },
  expected: number,
): Promise<boolean> {
  // For a long call, a pair of forks makes fewer calls than this timing would.
  if (wall > LONG_CALL_NS) return false
  const calls = Math.max(minBatch, Math.round(BATCH_NS / wall))
  const count = Math.max(1, Math.round(SHORT_TURN_NS / (calls * wall)))
  const taken = sides.map((side) => ({ side, batches: [] as Batch[] }))
  const takeTurns = async (turn: number) => {
    for (const { side, batches } of turn % 2 === 0 ? taken : taken.toReversed())
      batches.push(...(await side.sample(calls, count)))
  }
  const pids = sides.flatMap(({ pid }) => pid ?? [])
  // The first turn only shows whether the sides can be pinned to one core. Its batches are discarded.
  await takeTurns(0)
  const isPinned = taken.every(({ batches }) => usesOneThread(batches)) && (await pinToCore(pids, 0))
  for (const { batches } of taken) batches.length = 0
  try {
    let turn = 0
    for (const look of LOOKS) {
      while (turn < look) await takeTurns(turn++)
      const [base = 0, head = 0] = costsInTurns(
        taken.map(({ batches }) => [{ batches, planned: batches.length }, undefined]),
      )
      if (!looksChanged(head / base / expected) || Math.abs(head - base * expected) < CODE_PLACEMENT_NS) return true
    }
    return false
  } finally {
    if (isPinned) await releaseCore(pids)
  }
}
