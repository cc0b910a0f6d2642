import { formatTime } from '../../common/text/units.ts'
import type { Warning } from '../../results/model.ts'
import { CODE_PLACEMENT_NS } from '../../results/noise.ts'
import { ascending, median, quantile } from '../../stats/basics.ts'
import { twoModes } from '../../stats/shape.ts'
import { disturbedShareOf, type Observations } from '../../timing/observations.ts'
import { type Check, inMostForks, onUndisturbedSamples, percent, remediesFor } from './check.ts'
import { drift, LARGE_CHANGE } from './steadiness.ts'

/** Each process takes only some of the samples, so the clusters are found in the pooled samples. */
const inTwoModes: Check = (processes) => {
  const modes = twoModes(processes.flatMap(({ samples }) => samples))
  if (!modes || modes.high <= LARGE_CHANGE * modes.low) return
  const isSlow = (sample: number | undefined) => (sample as number) > Math.sqrt(modes.low * modes.high)
  const doubt = processes.some(({ cycles }) => cycles.length === 0) ? ' The probe cannot rule out a busy machine.' : ''
  return inMostForks(({ samples }) => {
    const switches = samples.slice(1).filter((sample, index) => isSlow(sample) !== isSlow(samples[index]))
    if (switches.length < 2) return
    return {
      code: 'two-modes',
      message:
        'The samples fall into a fast and a slow cluster, and the median tells of one at most. ' +
        `Benchmark each path on its own, or raise ${remediesFor(processes[0]).option('sampleSize.inner')} to average over both.${doubt}`,
    }
  })(processes)
}

const drifting = inMostForks((process) => {
  const ratio = drift(process)
  if (ratio === null) return
  const { freshState, option } = remediesFor(process)
  const change = ratio > 1 ? `${percent(ratio - 1)} more` : `${percent(1 - ratio)} less`
  return {
    code: 'drift',
    message:
      `The last calls took ${change} time than the first, so no one figure describes them. ` +
      `${freshState}, or raise ${option('warmUpDuration')} if it was still speeding up.`,
  }
})

/** Processes whose medians are further apart than this factor cannot share one score. */
const PROCESSES_APART = 1.35

/** JIT decisions and heap layout vary between processes. `disturbedShare` is for the whole benchmark. */
function processesInTwoGroups(processes: readonly Observations[], disturbedShare: number): Warning | undefined {
  // With one sample from each, as in a cold start, this is the score's own spread.
  if (processes.every(({ samples }) => samples.length === 1)) return
  const sorted = processes.map(({ samples }) => ascending(samples)).sort((a, b) => median(a) - median(b))
  const [fast, slow] = [sorted[0], sorted.at(-1)] as [number[], number[]]
  if (
    median(slow) <= PROCESSES_APART * median(fast) + CODE_PLACEMENT_NS ||
    quantile(slow, 0.25) <= quantile(fast, 0.75)
  )
    return
  const [low, high] = [fast, slow].map((samples) => formatTime(median(samples)))
  const forks = remediesFor(processes[0]).option('forks')
  if (processes.some(({ cycles }) => cycles.length === 0))
    return {
      code: 'noisy',
      message: `One process took ${low} and another ${high}, and the probe cannot tell whether the machine is the cause. Run it again, or raise ${forks}.`,
    }
  // In a long disturbance, the few samples that seem undisturbed may only have been missed by the probe.
  const finding =
    disturbedShare > 1 / 2
      ? `One process took ${low} and another ${high}. Other work disturbed ${percent(disturbedShare)} of the samples, so the machine may be the cause.`
      : `On an undisturbed machine, one process took ${low} and another ${high}: V8 does not compile or allocate it alike every time.`
  return { code: 'two-modes', message: `${finding} Raise ${forks} to see how common each speed is.` }
}

export const unsteady: Check = (processes, counted) => {
  const share = disturbedShareOf(processes)
  const check: Check = (undisturbed) =>
    inTwoModes(undisturbed, undisturbed) ?? drifting(undisturbed) ?? processesInTwoGroups(undisturbed, share)
  return onUndisturbedSamples(check)(processes, counted)
}
