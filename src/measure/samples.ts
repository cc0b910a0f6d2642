// Turns a process's batches into samples, and the batches of a lane into what a call costs in each of its processes.
import type { Observations, Samples } from '../engine/observations.ts'
import { LONG_CALL_NS } from '../engine/sampling/sample-size.ts'
import { mean, median, sum } from '../stats/basics.ts'
import { type Judged, judge, MOST_LOST, shareOf, usesOneThread, waits } from './judge.ts'
import type { Plan, Run, Series } from './series.ts'

/** With a smaller share of its planned batches calm, a process has met no calm to speak of. */
const LEAST_CALM = 1 / 3

type Taken = Pick<Run, 'batches' | 'planned'>

/** Whether disturbed batches are left out. The probe runs between calls, and says too little about a long one. */
export const discards = ({ isExact, estimate }: Plan, { batches }: Taken): boolean =>
  !isExact && !waits(batches) && (estimate?.wall ?? 0) < LONG_CALL_NS

/** A sample is made of calm batches or of disturbed ones. Each stands where its last batch was. */
function sampled(batches: Judged[], each: number): Judged[][] {
  const open: Judged[][] = [[], []]
  return batches.flatMap((batch) => {
    const sample = open[Number(batch.disturbed)] as Judged[]
    return sample.push(batch) === each ? [sample.splice(0)] : []
  })
}

export function samplesOf(run: Taken, plan: Plan, calmUpTo: number | undefined): Samples {
  const each = plan.size.inner / plan.batchCalls
  const batches = judge(run.batches, calmUpTo).filter(({ leadsIn }) => !leadsIn)
  const whole = sampled(batches, each)
  const all = whole.length > 0 ? whole : [batches]
  const calm = all.filter((sample) => sample.every(({ disturbed }) => !disturbed))
  const mayDiscard = discards(plan, run)
  const counted = mayDiscard && calm.length * each >= LEAST_CALM * run.planned ? calm : all
  const nsOf = ({ ns, disturbed, ownNs }: Judged) => (mayDiscard && !disturbed ? ownNs : ns)
  const perCall = (samples: Judged[][], cost = nsOf) =>
    samples.map((sample) => sum(sample.map(cost)) / sum(sample.map(({ calls }) => calls)))
  const cycles = perCall(counted, (batch) => nsOf(batch) / (batch.probe?.cycleNs ?? Number.NaN))
  const isProbed = calmUpTo !== undefined && !waits(batches) && cycles.every(Number.isFinite)
  return {
    samples: perCall(counted),
    cycles: isProbed ? cycles : [],
    probe: isProbed ? { ratio: median(counted.flat().map(({ probe }) => probe?.ratio ?? 0)), calmUpTo } : undefined,
    calmSamples: perCall(calm),
    discards: mayDiscard,
    planned: run.planned / each,
    discarded: all.length - counted.length,
    disturbedShare: 1 - calm.length / all.length,
  }
}

/** What each process of a series has found out. */
export const observationsOf = ({ runs, plan, calmUpTo }: Series): Observations[] =>
  runs.map((run) => {
    const { size, opened } = plan as Plan
    return {
      ...run.findings,
      ...samplesOf(run, plan as Plan, calmUpTo),
      // No batch can then be known to have had the core.
      ...(runs.some(({ findings }) => (findings.lostShare ?? 0) > MOST_LOST) && { calmSamples: [], disturbedShare: 1 }),
      waits: waits(run.batches),
      threadShare: shareOf(run.batches, 'otherThreads'),
      sampleSize: size,
      clockShare: opened.resolution / Math.min(size.inner, run.findings.batchLimits.most),
    }
  })

/**
 * The mean cost of a call in each of some processes that took turns, with nothing trimmed. A batch that holds a slow call
 * always counts, since it may be the only one. The others count at the mean of those that met the machine in one state:
 * calm if all processes have enough of those, and else as it mostly was.
 */
export function costsInLane(lane: [run: Taken, calmUpTo: number | undefined][]): number[] {
  const processes = lane.map(([{ batches, planned }, calmUpTo]) => {
    const all = judge(batches, calmUpTo)
    // Work that has threads or processes of its own may well have been waiting for those.
    const key = usesOneThread(batches) ? 'ownNs' : 'ns'
    const timed = all.filter(({ leadsIn }) => !leadsIn)
    const ordinary = (some: Judged[]) => some.filter(({ holdsSlowCall }) => !holdsSlowCall)
    const together = ordinary(timed.slice(0, planned))
    const choices = [
      ordinary(timed).filter(({ disturbed }) => !disturbed),
      together.filter(({ disturbed }) => disturbed),
      together,
    ]
    return { all, planned, choices, perCall: (batch: Judged) => Math.max(batch[key], 1) / batch.calls }
  })
  const choice = [0, 1].find((index) =>
    processes.every(({ choices, planned }) => (choices[index]?.length ?? 0) >= LEAST_CALM * planned),
  )
  return processes.map(({ all, choices, perCall }) => {
    const usual = mean((choices[choice ?? 2] as Judged[]).map(perCall))
    return mean(all.map((batch) => (batch.holdsSlowCall ? perCall(batch) : usual)))
  })
}

/** For each series, the cost of a call in each of its lanes. */
export function costsByLane(all: Series[]): number[][] {
  const costs = all.map((): number[] => [])
  for (let lane = 0; all.some(({ runs }) => runs[lane]); lane++) {
    const present = all.filter(({ runs }) => runs[lane])
    for (const [index, cost] of costsInLane(
      present.map(({ runs, calmUpTo }) => [runs[lane] as Run, calmUpTo]),
    ).entries())
      costs[all.indexOf(present[index] as Series)]?.push(cost)
  }
  return costs
}
