// The warm processes of a round take turns, one running at a time.
import { Bench } from 'tinybench'
import { groupBy } from '../../results/sections.ts'
import { sum } from '../../stats/basics.ts'
import { NS_PER_MS } from '../../timing/machine/clock.ts'
import { classifyBatches, usesOneThread, waits } from './disturbance.ts'
import { type ForkSlot, liveSlots, type Round } from './fork-slot.ts'
import { discards, samplesOf } from './samples.ts'
import type { Plan } from './series.ts'

/** The extra sampling time for each benchmark if the machine has disturbed over half of its samples. */
const RESAMPLING_MS = 400

/** Without an estimate, the last batch's duration is used. */
function batchesPerTurn({ series, batches }: ForkSlot, { rule }: Round): number {
  const { estimate, batchCalls } = series.plan as Plan
  const batchNs = estimate ? estimate.wall * batchCalls : (batches.at(-1)?.ms ?? Number.POSITIVE_INFINITY) * NS_PER_MS
  return Math.max(1, Math.round(rule.turnNs / batchNs))
}

async function takeTurn(slot: ForkSlot, round: Round, most = Number.POSITIVE_INFINITY): Promise<void> {
  const { benchmark, plan } = slot.series
  const { batchCalls: calls, isExact } = plan as Plan
  const whole = batchesPerTurn(slot, round)
  const warms = !isExact && benchmark.warmUpDuration !== 0
  const leadIns = Number(warms && round.slots.length > 1 && whole > 1)
  const count = leadIns + Math.min(most, whole)
  const turn = { calls, count, waitsForHeap: warms && benchmark.warmUpDuration === undefined }
  const batches = (await slot.attempt('sampling', (executor) => executor.sample(turn))) ?? []
  slot.batches.push(...batches.map((batch, index) => (index < leadIns ? { ...batch, isLeadIn: true } : batch)))
}

async function moveToCore(slots: ForkSlot[], core: number, { resources }: Round): Promise<boolean> {
  const executors = slots.map(({ executor }) => executor)
  return (await resources.pinToCore?.(executors, core)) ?? false
}

/** Cores differ in speed, so processes that are compared are pinned to one, unless they are multi-threaded. */
const wantOneCore = (slots: ForkSlot[]): boolean =>
  new Set(slots.map(({ series }) => series)).size > 1 &&
  slots.every(({ batches }) => batches.length > 0 && usesOneThread(batches))

/**
 * Spreads each slot's turns over passes, whose order alternates so that steady drift cancels. A pass is one tinybench
 * iteration. Returns false if the slots should have been pinned to one core, and could not be.
 */
export async function takePlannedTurns(round: Round): Promise<boolean> {
  const passes = Math.max(1, ...liveSlots(round).map((slot) => Math.ceil(slot.planned / batchesPerTurn(slot, round))))
  let pass = 0
  let isPinned: boolean | undefined
  const takePass = async () => {
    const slots = pass++ % 2 === 0 ? liveSlots(round) : liveSlots(round).toReversed()
    const due = slots.filter(({ taken, planned }) => taken < planned * Math.min(1, pass / passes))
    for (const slot of due) await takeTurn(slot, round, slot.planned - slot.taken)
    const live = liveSlots(round)
    if (wantOneCore(live)) isPinned ??= await moveToCore(live, live[0]?.forkIndex ?? 0, round)
  }
  const bench = new Bench({ iterations: passes, time: 0, warmup: false, throws: true })
  await bench.add('pass', takePass, { async: true }).run()
  // Without an estimate the first turn is a single batch, so some batches may be left after the passes.
  while (liveSlots(round).some(({ taken, planned }) => taken < planned)) await takePass()
  return isPinned ?? true
}

/** Updates the highest probe ratio that counts as undisturbed, from all of the round's readings. */
export function updateProbeLimit(round: Round): void {
  for (const [baseline, slots] of groupBy(liveSlots(round), ({ series }) => series.probeBaseline)) {
    const busy = slots.flatMap(({ batches }) => batches).filter((batch) => !waits([batch]))
    const ratios = busy.flatMap(({ probe }) => probe?.ratio ?? [])
    const readings = busy.flatMap(({ lastProbe }) => lastProbe ?? [])
    const probeLimit = baseline.limitAfter(ratios, readings)
    for (const { series } of slots) series.probeLimit = probeLimit
  }
}

function needsResampling(slot: ForkSlot): boolean {
  const plan = slot.series.plan as Plan
  const { undisturbedSamples, planned } = samplesOf(slot, plan, slot.series.probeLimit)
  return discards(plan, slot) && undisturbedSamples.length < planned / 2
}

/** Gives more turns to slots with too few undisturbed samples. Noise is per core, so they try other cores. */
export async function resampleDisturbed(round: Round): Promise<void> {
  const { now } = round.resources
  const lacking = () => liveSlots(round).filter(needsResampling)
  const allowances = Array.from(new Set(lacking().map(({ series }) => series)), ({ benchmark }) =>
    Math.min(RESAMPLING_MS, benchmark.timeout / 10),
  )
  const end = now() + sum(allowances)
  const cores = new Map<ForkSlot, number>()
  let [core, undisturbedAt] = [1, now()]
  // A disturbance that outlasts one benchmark's allowance is unlikely to end within the others'.
  const hasTime = () => now() < Math.min(end, undisturbedAt + RESAMPLING_MS)
  for (let slots = lacking(); slots.length > 0 && hasTime(); slots = lacking()) {
    for (const slot of slots) {
      if (cores.get(slot) !== core && usesOneThread(slot.batches)) await moveToCore([slot], core, round)
      cores.set(slot, core)
      await takeTurn(slot, round)
      if (classifyBatches(slot.batches, slot.series.probeLimit).at(-1)?.disturbed) core++
      else undisturbedAt = now()
    }
    updateProbeLimit(round)
  }
}
