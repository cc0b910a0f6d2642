import type { Declaration } from '../declare/declaration.ts'
import type { Measured } from '../results/model.ts'
import { rounded, summarise } from '../results/summarise.ts'
import type { Observations } from '../sampling/observe.ts'
import { median } from '../stats/basics.ts'
import { warningsOf } from '../warnings/index.ts'

/** A benchmark's score from the processes that measured it, which all used the same `inner`. */
export function scoreOf(processes: Observations[], { options }: Declaration): Measured {
  const [{ sampleSize, floor, memory }] = processes as [Observations]
  const entries = processes.map(({ samples }) => samples)
  const score: Measured = {
    ...summarise(entries, sampleSize.inner, options.throughput),
    warnings: warningsOf(processes),
  }
  if (floor !== undefined) score.floor = rounded(floor)
  if (memory) score.memory = { ...memory, gcShare: rounded(memory.gcShare) }
  return score
}

export const freshScoreOf = (processes: Observations[], declaration: Declaration): Measured => ({
  ...scoreOf(processes, declaration),
  forks: processes.map(({ samples }) => rounded(median(samples))),
})
