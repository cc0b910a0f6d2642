// Warms up the processes of a round, and says how many batches each is to take.
import type { Batch, Opened, Stage } from '../engine/executor.ts'
import { NS_PER_MS } from '../engine/machine/clock.ts'
import type { Estimate } from '../engine/sampling/sample-size.ts'
import { MOST_WARM_UP_MS } from '../engine/sampling/warmer.ts'
import { groupBy } from '../results/sections.ts'
import { estimateOf, planFor } from './plan.ts'
import { pool } from './pool.ts'
import { liveSeats, type Round, type Seat } from './seat.ts'
import type { Plan, Rule } from './series.ts'
import { firstStageOf, warmUp } from './warm-up.ts'

async function runStage(seat: Seat, stage: Stage): Promise<void> {
  seat.level = await seat.attempt('warming up', (executor) => executor.warmUp(stage))
}

/** From the warm-up, or without one from the first call. */
function estimateIn({ level, batches: [batch], opened }: Seat): Estimate | undefined {
  if (level || !batch) return level
  const timed = Math.max(batch.ns, opened?.resolution ?? 0) / batch.calls
  return { timed, wall: Math.max(timed, (batch.ms * NS_PER_MS) / batch.calls) }
}

/** The first process of a series makes its first calls alone, which shows whether others can safely run beside it. */
async function makeFirstCalls(seat: Seat): Promise<void> {
  const { series, opened } = seat
  const { warmUpDuration, sampleSize } = series.benchmark
  if (warmUpDuration !== 0) await runStage(seat, firstStageOf(series.benchmark))
  else if (typeof sampleSize === 'function') {
    const turn = { calls: opened?.leastBatch ?? 1, count: 1 }
    seat.batches = (await seat.attempt('warming up', (executor) => executor.sample(turn))) ?? []
  }
  series.firstWall = estimateIn(seat)?.wall ?? 0
}

/** Warms up the processes that share a plan, and makes that plan if they are the first. */
async function warmUpTogether(seats: Seat[], inTurn: ReturnType<typeof pool>): Promise<void> {
  const [first] = seats as [Seat]
  const { benchmark, plan } = first.series
  const bySeries = groupBy(seats, ({ series }) => series)
  const run = async (stage: Stage, some = seats) => {
    await Promise.all(some.map((seat) => inTurn(() => runStage(seat, stage))))
    if (seats.some(({ series }) => series.failure)) return []
    return Array.from(bySeries.values(), (own) => own.flatMap(({ level }) => level ?? []))
  }
  const cold = seats.filter(({ level }) => !level)
  const levels = benchmark.warmUpDuration === 0 ? [] : await run(firstStageOf(benchmark), cold)
  for (const stage of plan?.stages ?? []) await run(stage)
  if (plan) return
  const opened = first.opened as Opened
  const { stages } = await warmUp(run, levels, benchmark, opened)
  const estimates = [...bySeries.values()].flatMap(
    (own) => estimateOf(own.flatMap((seat) => estimateIn(seat) ?? [])) ?? [],
  )
  const [slowest] = estimates.sort((a, b) => b.wall - a.wall)
  const made = await first.attempt('warming up', async () => planFor(benchmark, opened, slowest, stages))
  for (const series of bySeries.keys()) series.plan = made
}

const UNDISTURBED = { queued: 0, stolen: 0, asleep: 0, otherThreads: 0, probe: undefined }

const asBatch = ({ timed, wall }: Estimate): Batch => ({ calls: 1, ns: timed, ms: wall / NS_PER_MS, ...UNDISTURBED })

/** The call that gave the estimate is a sample too, where it was no warm-up, or where no other call fits. */
function assignBatches(seat: Seat, rule: Rule): void {
  const { series, lane, level } = seat
  const plan = series.plan as Plan
  const samples = rule.samples(series, plan, lane)
  if (plan.size.inner !== 1) seat.batches = []
  else if (samples === 0 && level) seat.batches = [asBatch(level)]
  seat.planned = (Math.max(1, samples) * plan.size.inner) / plan.batchCalls
}

export async function prepare(round: Round): Promise<void> {
  const { rule, venue } = round
  for (const seat of liveSeats(round)) if (seat.series.firstWall === undefined) await makeFirstCalls(seat)
  // One such call is the whole warm-up, and may be the only sample.
  const isSlow = liveSeats(round).some(({ series }) => (series.firstWall as number) > MOST_WARM_UP_MS * NS_PER_MS)
  const inTurn = pool(isSlow ? 1 : venue.busy)
  const sharingPlans = groupBy(liveSeats(round), ({ series }) => rule.inStep || series)
  await Promise.all(Array.from(sharingPlans.values(), (seats) => warmUpTogether(seats, inTurn)))
  for (const seat of liveSeats(round)) assignBatches(seat, rule)
}
