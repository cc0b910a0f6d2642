import type { Batch } from '../engine/executor.ts'
import { blackBox } from '../engine/loop/black-box.ts'
import { type Clock, NS_PER_MS } from '../engine/machine/clock.ts'
import { Meter } from '../engine/machine/meter.ts'
import { blocks, median } from '../stats/basics.ts'
import type { CalmRatio } from './calm-ratio.ts'
import { judge } from './judge.ts'

/** What the machine did to a fixed piece of work. */
export interface Survey {
  /** Whether the probe can tell a shared core, and count cycles. */
  probes: boolean
  /** Whether the system says when another program takes the core. */
  seesScheduler: boolean
  /** Where it does not: the step of the processor time that it gives. */
  stepMs: number | undefined
  disturbedShare: number
  longestSpellMs: number
  /** A disturbed batch's time over a calm one's, where there were both. */
  slowdown: number | undefined
  /** The clock rate in each tenth of a second, in GHz. */
  clockRates: number[]
}

const TEXT = JSON.stringify(Array.from({ length: 20 }, (_, id) => ({ id, name: `name ${id}` })))

/** Runs `work` for `ms`, in batches of a millisecond, and judges those as a benchmark's. */
export function survey(
  clock: Clock,
  ms: number,
  calm: CalmRatio,
  work = (): unknown => blackBox(JSON.parse(TEXT)),
): Survey {
  const batches: Batch[] = []
  for (const [meter, end] = [new Meter(clock, true), clock.now() + ms]; clock.now() < end; ) {
    let calls = 0
    for (; meter.sinceMs < 1; calls++) work()
    batches.push({ calls, ns: meter.sinceMs * NS_PER_MS, ...meter.lap() })
  }
  const readings = batches.flatMap(({ probe }) => probe ?? [])
  const calmUpTo = calm.limitAfter(readings.map(({ ratio }) => ratio))
  const judged = judge(batches, calmUpTo)
  const timesWhere = (state: boolean) =>
    judged.filter(({ disturbed }) => disturbed === state).map(({ ns, calls }) => ns / calls)
  const spells = [0]
  for (const batch of judged) spells.push(batch.disturbed ? (spells.at(-1) as number) + batch.ms : 0)
  const probes = readings.length > 0 && calmUpTo !== undefined
  return {
    probes,
    seesScheduler: !!clock.usage?.()?.turns,
    stepMs: clock.usage?.()?.stepMs,
    disturbedShare: timesWhere(true).length / judged.length,
    longestSpellMs: Math.max(...spells),
    slowdown: median(timesWhere(true)) / median(timesWhere(false)) || undefined,
    clockRates: probes
      ? blocks(readings, Math.ceil(ms / 100)).map((window) => 1 / median(window.map(({ cycleNs }) => cycleNs)))
      : [],
  }
}
