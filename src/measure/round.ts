// A round: some processes load and warm up at once, and then take turns of some milliseconds, one running at a time.
import { Bench } from 'tinybench'
import type { Executor, Level, Opened, Stage } from '../engine/executor.ts'
import { NS_PER_MS } from '../engine/machine/clock.ts'
import type { Estimate } from '../engine/sampling/sample-size.ts'
import { MOST_WARM_UP_MS } from '../engine/sampling/warmer.ts'
import { groupBy } from '../results/sections.ts'
import { sum } from '../stats/basics.ts'
import { judge, usesOneThread, waits } from './judge.ts'
import { estimateOf, planFor } from './plan.ts'
import { pool } from './pool.ts'
import { PROCESSES } from './rules.ts'
import { discards, samplesOf } from './samples.ts'
import type { Failure, Plan, Rule, Run, Series, Venue } from './series.ts'
import { firstStageOf, warmUp } from './warm-up.ts'

/** How long each benchmark may go on, where the machine has disturbed over half of its samples. */
const WAIT_FOR_CALM_MS = 400

/** One process of a round. */
interface Seat extends Pick<Run, 'batches' | 'planned'> {
  series: Series
  lane: number
  executor: Executor
  opened?: Opened | undefined
  /** How its warm-up stands. */
  level?: Level | undefined
  /** How many of its batches did not lead in. */
  taken: number
}

class Round {
  readonly #seats: Seat[] = []
  /** A seat that has been passed over has missed its warm-up, and stays out. */
  readonly #dismissed = new Set<Seat>()
  readonly #rule: Rule
  readonly #venue: Venue
  #during: Failure['during'] = 'warming up'
  #pinned: boolean | undefined

  constructor(rule: Rule, venue: Venue) {
    this.#rule = rule
    this.#venue = venue
  }

  /** The seats that are still wanted. */
  get #live(): Seat[] {
    if (this.#rule.inStep && this.#seats.some(({ series }) => series.failure)) return []
    for (const seat of this.#seats) if (seat.lane >= this.#rule.processes(seat.series)) this.#dismissed.add(seat)
    return this.#seats.filter((seat) => !seat.series.failure && !this.#dismissed.has(seat))
  }

  /** A failure stays with its benchmark. */
  async #attempt<T>({ series }: Seat, work: () => Promise<T>, during = this.#during): Promise<T | undefined> {
    try {
      this.#venue.signal?.throwIfAborted()
      return series.failure ? undefined : await work()
    } catch (thrown) {
      series.failure ??= { thrown, during }
      return undefined
    }
  }

  /** Starts as many of the wanted processes as there is room for. Those of one entry come together or not at all. */
  async #start(wanted: [series: Series, lane: number][][]): Promise<void> {
    const { room, busy } = this.#venue
    const open = async (seat: Seat) => {
      await this.#attempt(seat, () => seat.executor.load(), 'loading')
      seat.opened = await this.#attempt(seat, () => seat.executor.open(seat.series.assignmentFor(seat.lane)))
    }
    const heldBytes = () =>
      this.#seats.length * Math.max(1, ...this.#seats.map(({ opened }) => opened?.residentBytes ?? 0))
    const startNext = () => {
      const sound = (wanted.shift() ?? []).filter(([series]) => !series.failure)
      const seats = sound.map(([series, lane]) => ({
        series,
        lane,
        executor: series.start(lane),
        batches: [],
        planned: 0,
        taken: 0,
      }))
      this.#seats.push(...seats)
      return Promise.all(seats.map(open))
    }
    const hasRoom = () => wanted.length > 0 && (this.#seats.length === 0 || heldBytes() < room)
    const starters = Math.ceil(busy / (wanted[0]?.length ?? 1))
    // What a process holds is known only once one has run its setup, so the first few go ahead.
    if (starters > PROCESSES) await Promise.all(Array.from({ length: PROCESSES }, () => hasRoom() && startNext()))
    const startMore = async () => {
      while (hasRoom()) await startNext()
    }
    await Promise.all(Array.from({ length: starters }, startMore))
  }

  async #runStage(seat: Seat, stage: Stage): Promise<void> {
    seat.level = await this.#attempt(seat, () => seat.executor.warmUp(stage))
  }

  /** The first process of a series makes its first calls alone, which shows whether others can safely run beside it. */
  async #meet(seat: Seat): Promise<void> {
    const { series, executor, opened } = seat
    const { warmUpDuration, sampleSize } = series.benchmark
    if (warmUpDuration !== 0) await this.#runStage(seat, firstStageOf(series.benchmark))
    // With no warm-up, a strategy is asked about the first call.
    else if (typeof sampleSize === 'function')
      seat.batches =
        (await this.#attempt(seat, () => executor.sample({ calls: opened?.leastBatch ?? 1, count: 1 }))) ?? []
    series.firstWall = (seat.level ?? this.#firstCallOf(seat))?.wall ?? 0
  }

  #firstCallOf({ batches: [batch], opened }: Seat): Estimate | undefined {
    const timed = batch && Math.max(batch.ns, opened?.resolution ?? 0) / batch.calls
    return batch && timed ? { timed, wall: Math.max(timed, (batch.ms * NS_PER_MS) / batch.calls) } : undefined
  }

  /** Warms up the processes that share a plan, and makes that plan if they are the first. */
  async #warmUp(seats: Seat[], inTurn: ReturnType<typeof pool>): Promise<void> {
    const [first] = seats as [Seat]
    const { benchmark, plan } = first.series
    const run = async (stage: Stage, some = seats) => {
      await Promise.all(some.map((seat) => inTurn(() => this.#runStage(seat, stage))))
      return seats.every(({ series }) => !series.failure) ? seats.flatMap(({ level }) => level ?? []) : []
    }
    const warms = benchmark.warmUpDuration !== 0
    const levels = warms
      ? await run(
          firstStageOf(benchmark),
          seats.filter(({ level }) => !level),
        )
      : []
    for (const stage of plan?.stages ?? []) await run(stage)
    if (plan) return
    const { stages } = await warmUp(run, levels, benchmark, first.opened as Opened)
    const bySeries = groupBy(seats, ({ series }) => series)
    const estimates = [...bySeries.values()].flatMap(
      (own) => estimateOf(own.flatMap((seat) => seat.level ?? this.#firstCallOf(seat) ?? [])) ?? [],
    )
    const [slowest] = estimates.sort((a, b) => b.wall - a.wall)
    const made = await this.#attempt(first, async () => planFor(benchmark, first.opened as Opened, slowest, stages))
    for (const series of bySeries.keys()) series.plan = made
  }

  /** Says how many batches a seat is to take. The call that gave the estimate is a sample too, where it was no warm-up, or no other fits. */
  #assign(seat: Seat): void {
    const { series, lane, level } = seat
    const plan = series.plan as Plan
    const samples = this.#rule.samples(series, plan, lane)
    if (plan.size.inner !== 1) seat.batches = []
    if (samples === 0 && level && plan.size.inner === 1)
      seat.batches = [
        {
          calls: 1,
          ns: level.timed,
          ms: level.wall / NS_PER_MS,
          queued: 0,
          stolen: 0,
          asleep: 0,
          otherThreads: 0,
          probe: undefined,
        },
      ]
    seat.taken = seat.batches.length
    seat.planned = (Math.max(1, samples) * plan.size.inner) / plan.batchCalls
  }

  /** How many batches make a turn. Without an estimate, the last one tells. */
  #perTurn({ series, batches }: Seat): number {
    const { estimate, batchCalls } = series.plan as Plan
    const batchNs = estimate ? estimate.wall * batchCalls : (batches.at(-1)?.ms ?? Number.POSITIVE_INFINITY) * NS_PER_MS
    return Math.max(1, Math.round(this.#rule.turnNs / batchNs))
  }

  async #takeTurn(seat: Seat, most = Number.POSITIVE_INFINITY): Promise<void> {
    const { benchmark, plan } = seat.series
    const { batchCalls: calls, isExact } = plan as Plan
    const count = Math.min(most, this.#perTurn(seat))
    const warms = !isExact && benchmark.warmUpDuration !== 0
    const leadIns = Number(warms && this.#seats.length > 1 && this.#perTurn(seat) > 1)
    const turn = { calls, count: count + leadIns, waitsForHeap: warms && benchmark.warmUpDuration === undefined }
    const batches = (await this.#attempt(seat, () => seat.executor.sample(turn))) ?? []
    seat.batches.push(...batches.map((batch, index) => (index < leadIns ? { ...batch, leadsIn: true } : batch)))
    seat.taken += count
  }

  /** Cores differ in speed, so those that are to be compared are held to one, unless they have work for several. */
  async #shareCore(): Promise<void> {
    const seats = this.#live
    const isWanted =
      new Set(seats.map(({ series }) => series)).size > 1 &&
      seats.every(({ batches }) => batches.length > 0 && usesOneThread(batches))
    if (isWanted && this.#pinned === undefined)
      this.#pinned =
        (await this.#venue.shareCore?.(
          seats.map(({ executor }) => executor),
          seats[0]?.lane ?? 0,
        )) ?? false
  }

  /** Each seat's turns are spread over the passes, whose order alternates so that steady drift cancels. A pass is one tinybench iteration. */
  async #takePlanned(): Promise<void> {
    const passes = Math.max(1, ...this.#live.map((seat) => Math.ceil(seat.planned / this.#perTurn(seat))))
    let pass = 0
    const takePass = async () => {
      const seats = pass++ % 2 === 0 ? this.#live : this.#live.toReversed()
      for (const seat of seats.filter(({ taken, planned }) => taken < (planned * pass) / passes && taken < planned))
        await this.#takeTurn(seat, seat.planned - seat.taken)
      await this.#shareCore()
    }
    const bench = new Bench({ iterations: passes, time: 0, warmup: false, throws: true })
    await bench.add('pass', takePass, { async: true }).run()
    // The first turn of a body that has no estimate is a short one.
    while (this.#live.some(({ taken, planned }) => taken < planned)) await takePass()
  }

  /** Judges the probe anew by all of the round's readings, and gives the seats that have too few calm samples. */
  #lackingCalm(): Seat[] {
    for (const [calm, seats] of groupBy(this.#live, ({ series }) => series.calm)) {
      const calmUpTo = calm.limitAfter(
        seats.flatMap(({ batches }) => batches.flatMap((batch) => (waits([batch]) ? [] : (batch.probe?.ratio ?? [])))),
      )
      for (const { series } of seats) series.calmUpTo = calmUpTo
    }
    return this.#live.filter((seat) => {
      const plan = seat.series.plan as Plan
      const calmCalls = samplesOf(seat, plan, seat.series.calmUpTo).calmSamples.length * plan.size.inner
      return discards(plan, seat) && calmCalls < (seat.planned * plan.batchCalls) / 2
    })
  }

  /** A spell that has outlasted one benchmark's wait is unlikely to end within the others'. */
  async #waitForCalm(): Promise<void> {
    const { now } = this.#venue
    let lacking = this.#lackingCalm()
    const allowances = Array.from(new Set(lacking.map(({ series }) => series)), ({ benchmark }) =>
      Math.min(WAIT_FOR_CALM_MS, benchmark.timeout / 10),
    )
    const end = now() + (this.#rule.waitsForCalm ? sum(allowances) : 0)
    const isCalm = ({ batches, series }: Seat) => !judge(batches, series.calmUpTo).at(-1)?.disturbed
    for (
      let calmAt = now();
      lacking.length > 0 && now() < Math.min(end, calmAt + WAIT_FOR_CALM_MS);
      lacking = this.#lackingCalm()
    ) {
      for (const seat of lacking) await this.#takeTurn(seat)
      if (lacking.some(isCalm)) calmAt = now()
    }
  }

  async #measure(): Promise<Map<Seat, Run>> {
    for (const seat of this.#live) if (seat.series.firstWall === undefined) await this.#meet(seat)
    const isSlow = this.#live.some(({ series }) => (series.firstWall as number) > MOST_WARM_UP_MS * NS_PER_MS)
    const inTurn = pool(isSlow ? 1 : this.#venue.busy)
    const sharing = groupBy(this.#live, ({ series }) => this.#rule.inStep || series)
    await Promise.all(Array.from(sharing.values(), (seats) => this.#warmUp(seats, inTurn)))
    this.#during = 'sampling'
    for (const seat of this.#live) this.#assign(seat)
    await this.#takePlanned()
    await this.#waitForCalm()
    const runs = new Map<Seat, Run>()
    // One at a time, since each may time an empty loop.
    for (const seat of this.#live) {
      const findings = await this.#attempt(seat, () => seat.executor.inspect())
      if (findings)
        runs.set(seat, { batches: seat.batches, planned: seat.planned, findings, unpinned: this.#pinned === false })
    }
    return runs
  }

  async run(wanted: [series: Series, lane: number][][]): Promise<void> {
    const start = this.#venue.now()
    const inTurn = pool(this.#venue.busy)
    const close = ({ executor, series }: Seat) =>
      inTurn(() => executor.close()).catch((thrown) => {
        series.failure ??= { thrown, during: 'sampling' }
      })
    const runs = await this.#start(wanted)
      .then(() => this.#measure())
      .finally(() => Promise.all(this.#seats.map(close)))
    for (const [{ series }, run] of runs) series.runs.push(run)
    for (const { series } of this.#seats) series.durationMs += (this.#venue.now() - start) / this.#seats.length
  }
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
    await new Round(rule, venue).run(rule.inStep ? lanes : lanes.flat().map((seat) => [seat]))
  }
}
