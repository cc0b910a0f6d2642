// A round: some processes load and warm up at once, and then take turns of some milliseconds, one running at a time.
import { pool } from './pool.ts'
import { prepare } from './prepare.ts'
import { PROCESSES } from './rules.ts'
import { liveSeats, type Round, Seat } from './seat.ts'
import type { Rule, Run, Series, Venue } from './series.ts'
import { judgeProbe, takePlannedTurns, waitForCalm } from './turns.ts'

/** Processes that start together or not at all. */
type Party = [series: Series, lane: number][]

async function open(seat: Seat): Promise<void> {
  await seat.attempt('loading', (executor) => executor.load())
  seat.opened = await seat.attempt('warming up', (executor) => executor.open(seat.series.assignmentFor(seat.lane)))
}

/** Starts as many of the wanted processes as there is room for. */
async function start(wanted: Party[], { seats, venue }: Round): Promise<void> {
  const heldBytes = () => seats.length * Math.max(1, ...seats.map(({ opened }) => opened?.residentBytes ?? 0))
  const hasRoom = () => wanted.length > 0 && (seats.length === 0 || heldBytes() < venue.room)
  const startNext = () => {
    const sound = (wanted.shift() ?? []).filter(([series]) => !series.failure)
    const party = sound.map(([series, lane]) => new Seat(series, lane, venue.signal))
    seats.push(...party)
    return Promise.all(party.map(open))
  }
  const startRest = async () => {
    while (hasRoom()) await startNext()
  }
  const starters = Math.ceil(venue.busy / (wanted[0]?.length ?? 1))
  // What a process holds is known only once one has run its setup, so the first few go ahead.
  if (starters > PROCESSES) await Promise.all(Array.from({ length: PROCESSES }, () => hasRoom() && startNext()))
  await Promise.all(Array.from({ length: starters }, startRest))
}

async function close({ seats, venue }: Round): Promise<void> {
  const inTurn = pool(venue.busy)
  const closeOne = ({ executor, series }: Seat) =>
    inTurn(() => executor.close()).catch((thrown) => {
      series.failure ??= { thrown, during: 'sampling' }
    })
  await Promise.all(seats.map(closeOne))
}

async function runRound(wanted: Party[], rule: Rule, venue: Venue): Promise<void> {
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
        .map((series): [Series, number] => [series, lane]),
    ).filter((lane) => lane.length > 0)
    if (lanes.length === 0) return
    await runRound(rule.inStep ? lanes : lanes.flat().map((seat) => [seat]), rule, venue)
  }
}
