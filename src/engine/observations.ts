import type { Memory } from '../results/model.ts'
import { mean } from '../stats/basics.ts'
import type { Answer } from './inspect/answer.ts'
import type { Returned } from './inspect/returned.ts'
import { CALM_WITHIN, lowestRatio } from './machine/calm-ratio.ts'
import type { Origin } from './remedies.ts'
import type { SampleSize } from './sampling/sample-size.ts'
import type { Samples } from './sampling/sampler.ts'

/** What one process found out about one benchmark. */
export interface Observations extends Samples {
  /** The probe's ratio on an unshared core, where this process or an earlier one has seen it. */
  calmRatio?: number | undefined
  /** The time spent on taking samples again. */
  retakingMs: number
  /** The body waits for a timer, the system or another thread. */
  waits: boolean
  /** How long the process's other threads ran, over the elapsed time. */
  threadShare: number
  /** The calls of warm-up after which the body neither got faster, nor had code compiled. */
  settledAfter?: number | undefined
  /** Nanoseconds per call in each round of warm-up. */
  warmUpLevels: number[]
  /** Of the whole sample, which other processes may share. */
  sampleSize: SampleSize
  /** The clock's cost and step, in nanoseconds, per call. */
  clockShare: number
  /** Nanoseconds per call in the quickest round of warm-up, building inputs included. */
  quickestWall: number
  /** The calls that can be made between two readings of the clock. */
  batchLimits: { least: number; most: number }
  deoptimisations: number
  /** The API that declared the benchmark. Warnings give their remedies in its words. */
  origin: Origin
  usesMocks: boolean
  /** Each call was awaited. */
  async: boolean
  returned: Returned
  /** The calls that were made in all, and what they printed. */
  calls: number
  writes: number
  /** The calls started work that they did not wait for. */
  unfinished: boolean
  /** The inputs share state, so each call was timed alone. */
  sharesInputs: boolean
  /** The packages whose development builds ran. Only the first process looks. */
  developmentBuilds: string[]
  debugged: boolean
  covered: boolean
  floor?: number | undefined
  memory?: Memory | undefined
  /** Where they were asked for: the results of the last call or two. Empty where they could not be read. */
  answers?: Answer[] | undefined
}

/** The share of the samples that the machine disturbed, with each process counting the same. */
export const disturbedShareOf = (processes: readonly Samples[]): number =>
  mean(processes.map(({ disturbedShare }) => disturbedShare))

/** Whether the process's median is that of a calm machine, as far as can be told. */
export const isCalm = ({ samples, calmSamples }: Samples): boolean => calmSamples.length > samples.length / 2

/**
 * The processes that ran on a calm machine. One that spent its whole life on a shared core can mistake that for calm;
 * it is found out where another process has seen a lower ratio of the probe.
 */
export function calmOf(processes: readonly Observations[]): Observations[] {
  const lowest = lowestRatio(...processes.map(({ calmRatio }) => calmRatio))
  const sawCalm = ({ waits, calmRatio = Number.POSITIVE_INFINITY }: Observations) =>
    waits || !lowest || calmRatio <= CALM_WITHIN * lowest
  return processes.filter((process) => isCalm(process) && sawCalm(process))
}
