import type { Memory } from '../results/model.ts'
import { mean } from '../stats/basics.ts'
import type { Answer } from './inspect/answer.ts'
import type { Returned } from './inspect/returned.ts'
import type { Origin } from './remedies.ts'
import type { SampleSize } from './sampling/sample-size.ts'

/** One process's samples, in time order. */
export interface Samples {
  /** Nanoseconds per call, for each sample that was kept. */
  samples: number[]
  /** The same in CPU cycles; empty if the probe cannot measure them. */
  cycles: number[]
  /** Set if there are `cycles`: the probe's median ratio, and the highest that counted as undisturbed. */
  probe?: { ratio: number; limit: number } | undefined
  /** The `samples` that the machine did not disturb. Only these can be used to diagnose the body. */
  undisturbedSamples: number[]
  /** Whether disturbed samples may be discarded. */
  discards: boolean
  /** How many samples were planned, and how many were discarded. */
  planned: number
  discarded: number
  /** The share of all samples, discarded ones included, that the machine disturbed. */
  disturbedShare: number
}

/** What one process found out about one benchmark. */
export interface Observations extends Samples, Diagnostics {
  /** The body waits for a timer, the system or another thread. */
  waits: boolean
  /** The CPU time of the process's other threads, as a share of the elapsed time. */
  threadShare: number
  /** For the whole benchmark: its samples may be split over several processes. */
  sampleSize: SampleSize
  /** The clock's cost and step, in nanoseconds, per call. */
  clockShare: number
}

/** The diagnostics that a process reports after sampling. */
export interface Diagnostics {
  /** Nanoseconds per call in each stage of warm-up. */
  warmUpTimes: number[]
  /** Nanoseconds per call in the quickest stage of warm-up, building inputs included. */
  quickestWall: number
  /** The fewest and the most calls between two clock readings. */
  batchLimits: { min: number; max: number }
  deoptimisations: number
  /** The API that declared the benchmark. Warnings give their remedies in its words. */
  origin: Origin
  usesMocks: boolean
  /** Each call was awaited. */
  async: boolean
  returned: Returned
  /** The total number of calls, and of their writes to the console or the standard streams. */
  calls: number
  writes: number
  /** The calls started work that they did not wait for. */
  unfinished: boolean
  /** Only the first call had anything to work on. */
  spendsInput?: boolean
  /** The inputs share state, so each call was timed alone. */
  sharesInputs: boolean
  debugged: boolean
  covered: boolean
  /** The share of time that a control loop lost to other programs, if the OS does not say. First process only. */
  lostShare?: number | undefined
  /** Nanoseconds of individually timed calls, for Vitest's own API. */
  singleCalls?: number[] | undefined
  floor?: number | undefined
  memory?: Memory | undefined
  /** On request, the return values of the last one or two calls. Empty if they could not be read. */
  answers?: Answer[] | undefined
}

/** The share of the samples that the machine disturbed, with each process counting the same. */
export const disturbedShareOf = (processes: readonly Samples[]): number =>
  mean(processes.map(({ disturbedShare }) => disturbedShare))

/** The processes in which most samples were undisturbed, so that their medians can be trusted. */
export const undisturbedForks = (processes: readonly Observations[]): Observations[] =>
  processes.filter(({ samples, undisturbedSamples }) => undisturbedSamples.length > samples.length / 2)
