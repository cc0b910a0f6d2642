// A round: some processes load and warm up at once, and then take turns of some milliseconds, one running at a time.
import { pool } from './pool.ts'
import { prepare } from './prepare.ts'
import { liveSeats, type Round, Seat } from './seat.ts'
import type { Rule, Run, Series, Venue } from './series.ts'
import { judgeProbe, takePlannedTurns, waitForCalm } from './turns.ts'

/** One process that is to be started. */
type Wanted = [series: Series, lane: number]

async function start(wanted: Wanted[], { seats, venue }: Round): Promise<void> {
  const inTurn = pool(venue.busy)
  const open = async ([series, lane]: Wanted) => {
    if (series.failure) return
    const seat = new Seat(series, lane, venue.signal)
    seats.push(seat)
    await seat.attempt('loading', (executor) => executor.load())
    seat.opened = await seat.attempt('warming up', (executor) => executor.open(series.assignmentFor(lane)))
  }
  await Promise.all(wanted.map((one) => inTurn(() => open(one))))
}

async function close({ seats, venue }: Round): Promise<void> {
  const inTurn = pool(venue.busy)
  const closeOne = ({ executor, series }: Seat) =>
    inTurn(() => executor.close()).catch((thrown) => {
      series.failure ??= { thrown, during: 'sampling' }
    })
  await Promise.all(seats.map(closeOne))
}

async function runRound(wanted: Wanted[], rule: Rule, venue: Venue): Promise<void> {
  const round: Round = { seats: [], rule, venue }
  const startedAt = venue.now()
  const runs = new Map<Seat, Run>()
  try {
    await start(wanted, round)
    await prepare(round)
    const unpinned = !(await takePlannedTurns(round))
    judgeProbe(round)
    if (rule.waitsForCalm) await waitForCalm(round)
    // One at a time, since each may time an empty loop.
    for (const seat of liveSeats(round)) {
      const findings = await seat.attempt('sampling', (executor) => executor.inspect())
      if (findings) runs.set(seat, { batches: seat.batches, planned: seat.planned, findings, unpinned })
    }
  } finally {
    await close(round)
  }
  for (const [{ series }, run] of runs) series.runs.push(run)
  for (const { series } of round.seats) series.durationMs += (venue.now() - startedAt) / round.seats.length
}

/** Runs rounds until each series has the processes that the rule wants, or has failed. */
export async function measure(all: readonly Series[], rule: Rule, venue: Venue): Promise<void> {
  for (;;) {
    const open = rule.inStep && all.some(({ failure }) => failure) ? [] : all.filter(({ failure }) => !failure)
    const lanes = Array.from({ length: Math.max(0, ...open.map((series) => rule.processes(series))) }, (_, lane) =>
      (lane % 2 === 0 ? open : open.toReversed())
        .filter((series) => lane >= series.runs.length && lane < rule.processes(series))
        .map((series): Wanted => [series, lane]),
    ).filter((lane) => lane.length > 0)
    if (lanes.length === 0) return
    // The processes of a lane are set against each other, so they share a round wherever they fit into one.
    const fitting = Math.floor(venue.mostProcesses / Math.max(...lanes.map(({ length }) => length)))
    const wanted = lanes.slice(0, Math.max(1, fitting)).flat()
    await runRound(rule.inStep ? wanted : wanted.slice(0, venue.mostProcesses), rule, venue)
  }
}
