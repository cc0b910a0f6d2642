// Turns a process's batches into samples, and the batches of the forks with the same index into costs per call.

import { mean, median, sum } from '../../stats/basics.ts'
import type { Observations, Samples } from '../../timing/observations.ts'
import { LONG_CALL_NS } from '../../timing/sampling/sample-size.ts'
import { type ClassifiedBatch, classifyBatches, MAX_LOST, shareOf, usesOneThread, waits } from './disturbance.ts'
import type { ForkRun, Plan, Series } from './series.ts'

/** If a smaller share of the planned batches is undisturbed, there are too few to use on their own. */
const MIN_UNDISTURBED = 1 / 3

type Taken = Pick<ForkRun, 'batches' | 'planned'>

/** Whether disturbed batches are left out. The probe runs between calls, and says too little about a long one. */
export const discards = ({ isExact, estimate }: Plan, { batches }: Taken): boolean =>
  !isExact && !waits(batches) && (estimate?.wall ?? 0) < LONG_CALL_NS

/** Groups batches into samples of `each`, never mixing disturbed and undisturbed. Ordered by their last batch. */
function groupIntoSamples(batches: ClassifiedBatch[], each: number): ClassifiedBatch[][] {
  const open: ClassifiedBatch[][] = [[], []]
  return batches.flatMap((batch) => {
    const sample = open[Number(batch.disturbed)] as ClassifiedBatch[]
    return sample.push(batch) === each ? [sample.splice(0)] : []
  })
}

export function samplesOf(run: Taken, plan: Plan, probeLimit: number | undefined): Samples {
  const each = plan.size.inner / plan.batchCalls
  const batches = classifyBatches(run.batches, probeLimit).filter(({ isLeadIn }) => !isLeadIn)
  const whole = groupIntoSamples(batches, each)
  const all = whole.length > 0 ? whole : [batches]
  const undisturbed = all.filter((sample) => sample.every(({ disturbed }) => !disturbed))
  const mayDiscard = discards(plan, run)
  const counted = mayDiscard && undisturbed.length * each >= MIN_UNDISTURBED * run.planned ? undisturbed : all
  const nsOf = ({ ns, disturbed, ownNs }: ClassifiedBatch) => (mayDiscard && !disturbed ? ownNs : ns)
  const perCall = (samples: ClassifiedBatch[][], cost = nsOf) =>
    samples.map((sample) => sum(sample.map(cost)) / sum(sample.map(({ calls }) => calls)))
  const cycles = perCall(counted, (batch) => nsOf(batch) / (batch.probe?.cycleNs ?? Number.NaN))
  const isProbed = probeLimit !== undefined && !waits(batches) && cycles.every(Number.isFinite)
  return {
    samples: perCall(counted),
    cycles: isProbed ? cycles : [],
    probe: isProbed
      ? { ratio: median(counted.flat().map(({ probe }) => probe?.ratio ?? 0)), limit: probeLimit }
      : undefined,
    undisturbedSamples: perCall(undisturbed),
    discards: mayDiscard,
    planned: run.planned / each,
    discarded: all.length - counted.length,
    disturbedShare: 1 - undisturbed.length / all.length,
  }
}

/** What each process of a series has found out. */
export const observationsOf = ({ runs, plan, probeLimit }: Series): Observations[] =>
  runs.map((run) => {
    const { size, setupInfo } = plan as Plan
    return {
      ...run.diagnostics,
      ...samplesOf(run, plan as Plan, probeLimit),
      // If the control loop lost this much time, no batch is known to have been undisturbed.
      ...(runs.some(({ diagnostics }) => (diagnostics.lostShare ?? 0) > MAX_LOST) && {
        undisturbedSamples: [],
        disturbedShare: 1,
      }),
      waits: waits(run.batches),
      threadShare: shareOf(run.batches, 'otherThreads'),
      sampleSize: size,
      clockShare: setupInfo.resolution / Math.min(size.inner, run.diagnostics.batchLimits.max),
    }
  })

/**
 * The untrimmed mean cost per call in each of some interleaved processes. A batch with a slow call always counts, since
 * it may be the only one. The rest count at the mean of the batches taken in one machine state: undisturbed if every
 * process has enough of those, else disturbed if every process has enough of those, else all planned batches.
 */
export function costsInTurns(runs: [run: Taken, probeLimit: number | undefined][]): number[] {
  const processes = runs.map(([{ batches, planned }, probeLimit]) => {
    const all = classifyBatches(batches, probeLimit)
    // A body with threads or processes of its own may have been queued behind those, so no time is subtracted.
    const key = usesOneThread(batches) ? 'ownNs' : 'ns'
    const timed = all.filter(({ isLeadIn }) => !isLeadIn)
    const ordinary = (some: ClassifiedBatch[]) => some.filter(({ holdsSlowCall }) => !holdsSlowCall)
    const together = ordinary(timed.slice(0, planned))
    const choices = [
      ordinary(timed).filter(({ disturbed }) => !disturbed),
      together.filter(({ disturbed }) => disturbed),
      together,
    ]
    return { all, planned, choices, perCall: (batch: ClassifiedBatch) => Math.max(batch[key], 1) / batch.calls }
  })
  const choice = [0, 1].find((index) =>
    processes.every(({ choices, planned }) => (choices[index]?.length ?? 0) >= MIN_UNDISTURBED * planned),
  )
  return processes.map(({ all, choices, perCall }) => {
    const usual = mean((choices[choice ?? 2] as ClassifiedBatch[]).map(perCall))
    return mean(all.map((batch) => (batch.holdsSlowCall ? perCall(batch) : usual)))
  })
}

/** For each series, the cost per call in each of its forks. */
export function costsByFork(all: Series[]): number[][] {
  const costs = all.map((): number[] => [])
  for (let forkIndex = 0; all.some(({ runs }) => runs[forkIndex]); forkIndex++) {
    const present = all.filter(({ runs }) => runs[forkIndex])
    const inTurns = costsInTurns(present.map(({ runs, probeLimit }) => [runs[forkIndex] as ForkRun, probeLimit]))
    for (const [index, series] of present.entries()) costs[all.indexOf(series)]?.push(inTurns[index] as number)
  }
  return costs
}
