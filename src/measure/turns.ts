// The warm processes of a round take turns, one running at a time.
import { Bench } from 'tinybench'
import { NS_PER_MS } from '../engine/machine/clock.ts'
import { groupBy } from '../results/sections.ts'
import { sum } from '../stats/basics.ts'
import { judge, usesOneThread, waits } from './judge.ts'
import { discards, samplesOf } from './samples.ts'
import { liveSeats, type Round, type Seat } from './seat.ts'
import type { Plan } from './series.ts'

/** How long each benchmark may go on, where the machine has disturbed over half of its samples. */
const WAIT_FOR_CALM_MS = 400

/** Without an estimate, the last batch tells. */
function batchesPerTurn({ series, batches }: Seat, { rule }: Round): number {
  const { estimate, batchCalls } = series.plan as Plan
  const batchNs = estimate ? estimate.wall * batchCalls : (batches.at(-1)?.ms ?? Number.POSITIVE_INFINITY) * NS_PER_MS
  return Math.max(1, Math.round(rule.turnNs / batchNs))
}

async function takeTurn(seat: Seat, round: Round, most = Number.POSITIVE_INFINITY): Promise<void> {
  const { benchmark, plan } = seat.series
  const { batchCalls: calls, isExact } = plan as Plan
  const whole = batchesPerTurn(seat, round)
  const warms = !isExact && benchmark.warmUpDuration !== 0
  const leadIns = Number(warms && round.seats.length > 1 && whole > 1)
  const count = leadIns + Math.min(most, whole)
  const turn = { calls, count, waitsForHeap: warms && benchmark.warmUpDuration === undefined }
  const batches = (await seat.attempt('sampling', (executor) => executor.sample(turn))) ?? []
  seat.batches.push(...batches.map((batch, index) => (index < leadIns ? { ...batch, leadsIn: true } : batch)))
}

const moveToCore = async (seats: Seat[], core: number, { venue }: Round): Promise<boolean> =>
  (await venue.shareCore?.(
    seats.map(({ executor }) => executor),
    core,
  )) ?? false

/** Cores differ in speed, so those that are to be compared are held to one, unless they have work for several. */
const wantOneCore = (seats: Seat[]): boolean =>
  new Set(seats.map(({ series }) => series)).size > 1 &&
  seats.every(({ batches }) => batches.length > 0 && usesOneThread(batches))

/**
 * Spreads each seat's turns over passes, whose order alternates so that steady drift cancels. A pass is one tinybench
 * iteration. Gives false where the seats should have shared a core, and could not.
 */
export async function takePlannedTurns(round: Round): Promise<boolean> {
  const passes = Math.max(1, ...liveSeats(round).map((seat) => Math.ceil(seat.planned / batchesPerTurn(seat, round))))
  let pass = 0
  let isPinned: boolean | undefined
  const takePass = async () => {
    const seats = pass++ % 2 === 0 ? liveSeats(round) : liveSeats(round).toReversed()
    const due = seats.filter(({ taken, planned }) => taken < planned * Math.min(1, pass / passes))
    for (const seat of due) await takeTurn(seat, round, seat.planned - seat.taken)
    const live = liveSeats(round)
    if (wantOneCore(live)) isPinned ??= await moveToCore(live, live[0]?.lane ?? 0, round)
  }
  const bench = new Bench({ iterations: passes, time: 0, warmup: false, throws: true })
  await bench.add('pass', takePass, { async: true }).run()
  // The first turn of a body that has no estimate is a short one.
  while (liveSeats(round).some(({ taken, planned }) => taken < planned)) await takePass()
  return isPinned ?? true
}

/** Finds which readings of the probe count as calm, by all that the round has taken. */
export function judgeProbe(round: Round): void {
  for (const [calm, seats] of groupBy(liveSeats(round), ({ series }) => series.calm)) {
    const busy = seats.flatMap(({ batches }) => batches).filter((batch) => !waits([batch]))
    const ratios = busy.flatMap(({ probe }) => probe?.ratio ?? [])
    const readings = busy.flatMap(({ lastProbe }) => lastProbe ?? [])
    const calmUpTo = calm.limitAfter(ratios, readings)
    for (const { series } of seats) series.calmUpTo = calmUpTo
  }
}

function lacksCalm(seat: Seat): boolean {
  const plan = seat.series.plan as Plan
  const { calmSamples, planned } = samplesOf(seat, plan, seat.series.calmUpTo)
  return discards(plan, seat) && calmSamples.length < planned / 2
}

/** Gives more turns to the seats that have too few calm samples. Each core has spells of its own, so they look for a calm one. */
export async function waitForCalm(round: Round): Promise<void> {
  const { now } = round.venue
  const lacking = () => liveSeats(round).filter(lacksCalm)
  const allowances = Array.from(new Set(lacking().map(({ series }) => series)), ({ benchmark }) =>
    Math.min(WAIT_FOR_CALM_MS, benchmark.timeout / 10),
  )
  const end = now() + sum(allowances)
  const cores = new Map<Seat, number>()
  let [core, calmAt] = [1, now()]
  // A spell that has outlasted one benchmark's wait is unlikely to end within the others'.
  const hasTime = () => now() < Math.min(end, calmAt + WAIT_FOR_CALM_MS)
  for (let seats = lacking(); seats.length > 0 && hasTime(); seats = lacking()) {
    for (const seat of seats) {
      if (cores.get(seat) !== core && usesOneThread(seat.batches)) await moveToCore([seat], core, round)
      cores.set(seat, core)
      await takeTurn(seat, round)
      if (judge(seat.batches, seat.series.calmUpTo).at(-1)?.disturbed) core++
      else calmAt = now()
    }
    judgeProbe(round)
  }
}
