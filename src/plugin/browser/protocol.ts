// The messages between Vitest's page, which declares the benchmarks, and the main process, which measures them.

import type { ErrorFields } from '../../forks/rpc.ts'
import type { Failed, LeftOut, Scored } from '../../scoring/outcome.ts'
import type { Benchmark } from '../../timing/benchmark.ts'
import type { SampleSize } from '../../timing/sampling/sample-size.ts'

/** The name of the browser command. */
export const MEASURE_COMMAND = '__benchmarkRunnerMeasure'

/** Benchmarks are identified by their index in the file's declaration order. */
export interface MeasureRequest {
  /** Unique to each load of a file. */
  loadId: string
  index: number
  members: number[]
  inFile: number[] | undefined
}

export type MeasureResponse =
  { scored: Scored } | { leftOut: LeftOut['facts'] } | { error: ErrorFields; facts: Failed['facts'] | undefined }

/** A benchmark as the main process receives it. Its functions stay in the page. */
export interface Declared {
  benchmark: Benchmark
  hasSetup: boolean
  hasOwnStrategy: boolean
}

export interface OwnPageCalls {
  /** `runsMore` says that the file has hooks or ordinary tests. */
  declared(from: number): Promise<{ benchmarks: Declared[]; runsMore: boolean }>
  sampleSize(index: number, estimateNs: number): Promise<SampleSize>
  /** Calls a method of the benchmark's executor in this page. */
  inPlace(index: number, method: string, args: unknown[]): Promise<unknown>
  progress(text: string, share: number | undefined): Promise<void>
  print(text: string): Promise<void>
}
