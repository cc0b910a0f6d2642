import type { Memory } from '../results/model.ts'
import { mean } from '../stats/basics.ts'
import type { Answer } from './inspect/answer.ts'
import type { Returned } from './inspect/returned.ts'
import type { Origin } from './remedies.ts'
import type { SampleSize } from './sampling/sample-size.ts'

/** One process's samples, in time order. */
export interface Samples {
  /** Nanoseconds per call, of those that count. */
  samples: number[]
  /** The same in cycles; empty where the probe cannot tell. */
  cycles: number[]
  /** Where there are cycles: the probe's median ratio, and the highest that counted as calm. */
  probe?: { ratio: number; calmUpTo: number } | undefined
  /** Those of `samples` that the machine did not disturb. Only they can show what the body does. */
  calmSamples: number[]
  /** Disturbed samples may be left out. */
  discards: boolean
  /** How many were to be taken, and how many were left out. */
  planned: number
  discarded: number
  /** The share of all samples, those left out too, that the machine disturbed. */
  disturbedShare: number
}

/** What one process found out about one benchmark. */
export interface Observations extends Samples, Findings {
  /** The body waits for a timer, the system or another thread. */
  waits: boolean
  /** How long the process's other threads ran, over the elapsed time. */
  threadShare: number
  /** Of the whole sample, which other processes may share. */
  sampleSize: SampleSize
  /** The clock's cost and step, in nanoseconds, per call. */
  clockShare: number
}

/** What a process says of itself once its samples have been taken. */
export interface Findings {
  /** Nanoseconds per call in each stage of warm-up. */
  warmUpLevels: number[]
  /** Nanoseconds per call in the quickest stage of warm-up, building inputs included. */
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
  /** Only the first call had anything to work on. */
  spendsInput?: boolean
  /** The inputs share state, so each call was timed alone. */
  sharesInputs: boolean
  debugged: boolean
  covered: boolean
  /** What a control loop lost to other programs, where the system does not say. Only the first process looks. */
  lostShare?: number | undefined
  /** For Vitest's own API: nanoseconds. */
  singleCalls?: number[] | undefined
  floor?: number | undefined
  memory?: Memory | undefined
  /** Where they were asked for: the results of the last call or two. Empty where they could not be read. */
  answers?: Answer[] | undefined
}

/** The share of the samples that the machine disturbed, with each process counting the same. */
export const disturbedShareOf = (processes: readonly Samples[]): number =>
  mean(processes.map(({ disturbedShare }) => disturbedShare))

/** The processes whose medians are those of a calm machine, as far as can be told. */
export const calmOf = (processes: readonly Observations[]): Observations[] =>
  processes.filter(({ samples, calmSamples }) => calmSamples.length > samples.length / 2)
