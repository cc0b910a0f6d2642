// Warms up the processes of a round, and says how many batches each is to take.

import pLimit, { type LimitFunction } from 'p-limit'
import { groupBy } from '../../results/sections.ts'
import type { Batch, SetupInfo, Stage } from '../../timing/executor.ts'
import { NS_PER_MS } from '../../timing/machine/clock.ts'
import type { Estimate } from '../../timing/sampling/sample-size.ts'
import { MAX_WARM_UP_MS } from '../../timing/sampling/warm-up.ts'
import { type ForkSlot, liveSlots, type Round } from './fork-slot.ts'
import { estimateOf, planFor } from './plan.ts'
import type { Plan, SamplingRule } from './series.ts'
import { firstStageOf, warmUp } from './warm-up.ts'

async function runStage(slot: ForkSlot, stage: Stage): Promise<void> {
  slot.warmUpState = await slot.attempt('warming up', (executor) => executor.warmUp(stage))
}

/** From the warm-up, or without one from the first call. */
function estimateIn({ warmUpState, batches: [batch], setupInfo }: ForkSlot): Estimate | undefined {
  if (warmUpState || !batch) return warmUpState
  const timed = Math.max(batch.ns, setupInfo?.resolution ?? 0) / batch.calls
  return { timed, wall: Math.max(timed, (batch.ms * NS_PER_MS) / batch.calls) }
}

/** The first process of a series makes its first calls alone, which shows whether others can safely run beside it. */
async function makeFirstCalls(slot: ForkSlot): Promise<void> {
  const { series, setupInfo } = slot
  const { warmUpDuration, sampleSize } = series.benchmark
  if (warmUpDuration !== 0) await runStage(slot, firstStageOf(series.benchmark))
  else if (typeof sampleSize === 'function') {
    const turn = { calls: setupInfo?.minBatch ?? 1, count: 1 }
    slot.batches = (await slot.attempt('warming up', (executor) => executor.sample(turn))) ?? []
  }
  series.firstWall = estimateIn(slot)?.wall ?? 0
}

/** Warms up the processes that share a plan, and makes that plan if they are the first. */
async function warmUpTogether(slots: ForkSlot[], limited: LimitFunction): Promise<void> {
  const [first] = slots as [ForkSlot]
  const { benchmark, plan } = first.series
  const bySeries = groupBy(slots, ({ series }) => series)
  const run = async (stage: Stage, some = slots) => {
    await Promise.all(some.map((slot) => limited(() => runStage(slot, stage))))
    if (slots.some(({ series }) => series.failure)) return []
    return Array.from(bySeries.values(), (own) => own.flatMap(({ warmUpState }) => warmUpState ?? []))
  }
  const cold = slots.filter(({ warmUpState }) => !warmUpState)
  const states = benchmark.warmUpDuration === 0 ? [] : await run(firstStageOf(benchmark), cold)
  for (const stage of plan?.stages ?? []) await run(stage)
  if (plan) return
  const setupInfo = first.setupInfo as SetupInfo
  const { stages } = await warmUp(run, states, benchmark, setupInfo)
  const estimates = [...bySeries.values()].flatMap(
    (own) => estimateOf(own.flatMap((slot) => estimateIn(slot) ?? [])) ?? [],
  )
  const [slowest] = estimates.sort((a, b) => b.wall - a.wall)
  const made = await first.attempt('warming up', () => planFor(benchmark, setupInfo, slowest, stages))
  for (const series of bySeries.keys()) series.plan = made
}

const UNDISTURBED = { queued: 0, stolen: 0, asleep: 0, otherThreads: 0, probe: undefined }

const asBatch = ({ timed, wall }: Estimate): Batch => ({ calls: 1, ns: timed, ms: wall / NS_PER_MS, ...UNDISTURBED })

/** The call that gave the estimate is reused as a sample if there was no warm-up, or no other call fits. */
function assignBatches(slot: ForkSlot, rule: SamplingRule): void {
  const { series, forkIndex, warmUpState } = slot
  const plan = series.plan as Plan
  const samples = rule.samples(series, plan, forkIndex)
  if (plan.size.inner !== 1) slot.batches = []
  else if (samples === 0 && warmUpState) slot.batches = [asBatch(warmUpState)]
  slot.planned = (Math.max(1, samples) * plan.size.inner) / plan.batchCalls
}

export async function prepare(round: Round): Promise<void> {
  const { rule, resources } = round
  for (const slot of liveSlots(round)) if (slot.series.firstWall === undefined) await makeFirstCalls(slot)
  // So slow a call is the whole warm-up and may be the only sample, so the processes run one at a time.
  const isSlow = liveSlots(round).some(({ series }) => (series.firstWall as number) > MAX_WARM_UP_MS * NS_PER_MS)
  const limited = pLimit(isSlow ? 1 : resources.concurrency)
  const sharingPlans = groupBy(liveSlots(round), ({ series }) => rule.isPaired || series)
  await Promise.all(Array.from(sharingPlans.values(), (slots) => warmUpTogether(slots, limited)))
  for (const slot of liveSlots(round)) assignBatches(slot, rule)
}
