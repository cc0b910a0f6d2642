import { Bench } from 'tinybench'
import { median, sum } from '../stats/basics.ts'
import { type Clock, NS_PER_MS, realClock } from './clock.ts'
import { FLOOR_RELEVANT_BELOW_NS, measureFloor } from './floor.ts'
import { type MemoryUse, measureMemory } from './memory.ts'
import { PaceMeter } from './pace.ts'
import { Retakes } from './retake.ts'
import { askStrategy, BenchmarkHelper, fittedSampleSize, type SampleSize } from './sample-size.ts'
import { type Failure, type Job, Session } from './session.ts'
import { debuggerAttached } from './time-limit.ts'

/** What one process found out about one benchmark. */
export interface Observations {
  /** Nanoseconds per call, in time order. */
  samples: number[]
  /** The machine's pace at each entry. */
  paces: number[]
  /** Nanoseconds per call in each round of warm-up. */
  warmUpLevels: number[]
  sampleSize: SampleSize
  /** How often the sample was taken; the earlier ones looked disturbed and count as warm-up. */
  attempts: number
  /** The clock's cost and step, in nanoseconds, per call. */
  clockShare: number
  /** The share of the sample's time in which other threads held the core. */
  waitShare: number
  deoptimisations: number
  /** Each call was awaited. */
  async: boolean
  debugged: boolean
  covered: boolean
  floor?: number | undefined
  memory?: MemoryUse | undefined
}

interface Member {
  session: Session
  size: SampleSize
  samples: number[]
  paces: number[]
}

async function enrol(session: Session): Promise<Member> {
  const { loop, job } = session
  if (typeof job.sampleSize !== 'function') return { session, size: job.sampleSize, samples: [], paces: [] }
  const estimate = session.estimate ?? (await session.firstCall())
  const size =
    job.sampleSize === BenchmarkHelper.sampleSizeDefault
      ? fittedSampleSize(estimate, loop.clock.grain)
      : askStrategy(job.sampleSize, estimate.timed)
  // Without warm-up the first call gave the estimate. It is an entry too, where entries are single calls.
  const samples = !session.estimate && size.inner === 1 ? [estimate.timed] : []
  return { session, size, samples, paces: samples.map(() => new PaceMeter(loop.clock).read()) }
}

/**
 * Takes the members' entries in turns, each one's spread evenly over the rounds. A round is one tinybench iteration.
 * Gives the share of the time that was spent waiting for the core.
 */
async function sample(members: Member[], clock: Clock, signal: AbortSignal | undefined): Promise<number> {
  const meter = new PaceMeter(clock)
  const rounds = Math.max(...members.map(({ size }) => size.outer))
  let round = 0
  const takeRound = async () => {
    let total = 0
    round++
    // The order alternates, so that no member always runs in another's wake.
    for (const { session, size, samples, paces } of round % 2 ? members : members.toReversed()) {
      if (samples.length >= (round * size.outer) / rounds) continue
      const elapsed = await session.step(() => session.loop.time(size.inner))
      if (elapsed === undefined) continue
      session.loop.checkTier()
      samples.push(elapsed / size.inner)
      paces.push(meter.read())
      total += elapsed
    }
    return { overriddenDuration: total / NS_PER_MS }
  }
  const bench = new Bench({ iterations: rounds, time: 0, warmup: false, throws: true, signal })
  const [start, waitedBefore] = [clock.now(), clock.waited?.() ?? 0]
  await bench.add('sample', takeRound, { async: true }).run()
  return ((clock.waited?.() ?? 0) - waitedBefore) / (clock.now() - start) || 0
}

/** A size that the user chose is obeyed exactly, so it is taken once. */
function nextSizes(members: Member[], retakes: Retakes, waitShare: number): SampleSize[] | null {
  const attempts = members.flatMap(({ session: { failure, job, estimate }, ...taken }) =>
    !failure && estimate && job.sampleSize === BenchmarkHelper.sampleSizeDefault
      ? [{ ...taken, estimate, warmUpLevels: estimate.levels }]
      : [],
  )
  return attempts.length === members.length ? retakes.next(attempts, waitShare) : null
}

async function conclude(
  { session, size, samples, paces }: Member,
  attempts: number,
  waitShare: number,
): Promise<Observations> {
  const { loop, job } = session
  const { deoptimisations, clock } = loop
  const typical = median(samples)
  const wall = session.estimate?.wall ?? Math.max(1, sum(samples) / samples.length)
  return {
    samples,
    paces,
    warmUpLevels: session.estimate?.levels ?? [],
    sampleSize: size,
    attempts,
    waitShare,
    clockShare: clock.grain / Math.min(size.inner, loop.stretchLimit),
    deoptimisations,
    async: loop.work.async,
    debugged: debuggerAttached(),
    covered: !!globalThis.process?.env?.NODE_V8_COVERAGE,
    floor: typical < FLOOR_RELEVANT_BELOW_NS && session.estimate ? await measureFloor(loop.work, clock) : undefined,
    memory: job.memory ? await measureMemory(loop, wall) : undefined,
  }
}

export interface ObserveOptions {
  clock?: Clock
  /** Cancels between entries. */
  signal?: AbortSignal | undefined
}

/** Measures the jobs together, taking turns; one job alone is the ordinary case. A failure stays with its job. */
export async function observe(
  jobs: Job[],
  { clock = realClock, signal }: ObserveOptions = {},
): Promise<(Observations | Failure)[]> {
  const sessions = jobs.map((job) => new Session(job, clock))
  const members: Member[] = []
  for (const session of sessions) {
    await session.open()
    const member = await session.step(() => enrol(session))
    if (member) members.push(member)
  }

  const retakes = new Retakes(clock.grain)
  let waitShare = 0
  while (members.length > 0) {
    waitShare = await sample(members, clock, signal)
    const sizes = !signal?.aborted && nextSizes(members, retakes, waitShare)
    if (!sizes) break
    for (const [index, member] of members.entries())
      Object.assign(member, { size: sizes[index], samples: [], paces: [] })
  }

  const measurements = new Map<Session, Observations | undefined>()
  for (const member of members) {
    const { session } = member
    if (signal?.aborted) session.failure ??= { thrown: signal.reason }
    measurements.set(session, await session.step(() => conclude(member, retakes.attempts, waitShare)))
  }
  for (const session of sessions) await session.close()
  return sessions.map((session) => session.failure ?? (measurements.get(session) as Observations))
}
