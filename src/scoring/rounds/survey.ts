import { blocks, median } from '../../stats/basics.ts'
import type { Batch } from '../../timing/executor.ts'
import { blackBox } from '../../timing/loop/black-box.ts'
import { type Clock, NS_PER_MS } from '../../timing/machine/clock.ts'
import { Meter } from '../../timing/machine/meter.ts'
import { classifyBatches } from './disturbance.ts'
import type { ProbeBaseline } from './probe-baseline.ts'

/** How much the machine disturbed a fixed workload. */
export interface Survey {
  /** Whether the probe can detect a shared core, and count cycles. */
  probes: boolean
  /** Whether the system says when another program takes the core. */
  seesScheduler: boolean
  /** If it does not: the granularity of the CPU time that it reports. */
  stepMs: number | undefined
  disturbedShare: number
  longestSpellMs: number
  /** A disturbed batch's time over an undisturbed one's, if there were both. */
  slowdown: number | undefined
  /** The clock rate in each tenth of a second, in GHz. */
  clockRates: number[]
}

const TEXT = JSON.stringify(Array.from({ length: 20 }, (_, id) => ({ id, name: `name ${id}` })))

/** Runs `work` for `ms`, in batches of a millisecond, and judges those as a benchmark's. */
export function survey(
  clock: Clock,
  ms: number,
  baseline: ProbeBaseline,
  work = (): unknown => blackBox(JSON.parse(TEXT)),
): Survey {
  const batches: Batch[] = []
  for (const [meter, end] = [new Meter(clock, true), clock.now() + ms]; clock.now() < end; ) {
    let calls = 0
    for (; meter.sinceMs < 1; calls++) work()
    batches.push({ calls, ns: meter.sinceMs * NS_PER_MS, ...meter.lap() })
  }
  const readings = batches.flatMap(({ probe }) => probe ?? [])
  const probeLimit = baseline.limitAfter(readings.map(({ ratio }) => ratio))
  const classified = classifyBatches(batches, probeLimit)
  const timesWhere = (state: boolean) =>
    classified.filter(({ disturbed }) => disturbed === state).map(({ ns, calls }) => ns / calls)
  const disturbedForMs = [0]
  for (const batch of classified)
    disturbedForMs.push(batch.disturbed ? (disturbedForMs.at(-1) as number) + batch.ms : 0)
  const probes = readings.length > 0 && probeLimit !== undefined
  return {
    probes,
    seesScheduler: !!clock.usage?.()?.timeSlices,
    stepMs: clock.usage?.()?.stepMs,
    disturbedShare: timesWhere(true).length / classified.length,
    longestSpellMs: Math.max(...disturbedForMs),
    slowdown: median(timesWhere(true)) / median(timesWhere(false)) || undefined,
    clockRates: probes
      ? blocks(readings, Math.ceil(ms / 100)).map((window) => 1 / median(window.map(({ cycleNs }) => cycleNs)))
      : [],
  }
}
