import type { Identity } from '../results/model.ts'
import type { ScoreEmitter } from '../results/score.ts'
import type { Throughput } from '../results/summarise.ts'
import type { Executor } from './executor.ts'
import type { Work } from './loop/timed-loop.ts'
import type { Origin } from './remedies.ts'
import { BenchmarkHelper, type SampleSize, type SampleSizeStrategy } from './sampling/sample-size.ts'

export type Mode = 'run' | 'skip' | 'only'

/** How many fresh processes measure a benchmark. `auto` is normally three; 0 measures it in place. */
export type Forks = number | 'auto'

/** An executable that runs the forks instead of Vitest's own Node. */
export interface Runtime {
  kind: 'Node' | 'Bun' | 'Deno'
  version: string
  /** The version of Node that it is, or imitates. */
  node: string
  path: string
  /** What results call it, such as `Bun 1`. */
  name: string
}

export interface Group {
  /** Null for an unnamed group of another harness. */
  name: string | null
  mode: Mode
  /** Its place among the file's groups. */
  index: number
  async: boolean
  interleave: boolean
  /** Every member must return what the first one does. */
  sameResult?: boolean
  forks?: Forks | undefined
  threshold?: number | undefined
  case?: { text: string; inTitle: boolean; series?: Identity['series'] } | undefined
  /** Runs the body, which declares the members. */
  collect(): Promise<void>
  /** What the group's body threw. */
  error?: Error
}

/** One benchmark, however it was declared, with the plugin's options filled in. */
export interface Benchmark extends Work {
  name: string
  mode: Mode
  origin: Origin
  group: Group | undefined
  setup?: (() => unknown) | undefined
  teardown?: (() => unknown) | undefined
  check?(result: unknown): unknown
  /** Returns the fields known only after the file has loaded, such as whether a Vitest `bench` is async. */
  complete?(): Partial<Benchmark> | Promise<Partial<Benchmark>>
  /** Milliseconds. Undefined means until the timings reach a steady state. */
  warmUpDuration: number | undefined
  sampleSize: SampleSize | SampleSizeStrategy
  timeout: number
  forks: Forks
  coldStart?: boolean | undefined
  /** The slowdown, in percent, that fails a comparison. Set only if the benchmark or its group has its own. */
  threshold?: number | undefined
  runtime?: Runtime | undefined
  throughput?: Throughput | undefined
  scoreEmitter?: ScoreEmitter | undefined
  emitStats?: boolean | undefined
  /** Remarks on the declaration for the report, such as that an option is ignored. */
  notes?: string[]
  /** The text of the body. */
  source(): string
  /** Its stack shows where the benchmark was declared. */
  site: Error
  /** Set if this is a stand-in for a benchmark declared in Vitest's browser page. The executor runs it there. */
  executorInPage?(): Executor
  /** The error from validating the arguments. It fails this benchmark only. */
  invalid?: Error
}

export const hasDefaultSize = ({ sampleSize }: Benchmark): boolean => sampleSize === BenchmarkHelper.sampleSizeDefault

/** Only with default sampling can a comparison's samples be reused for the benchmark's score. */
export const hasDefaultSampling = (benchmark: Benchmark): boolean =>
  hasDefaultSize(benchmark) && benchmark.warmUpDuration === undefined && benchmark.forks === 'auto'

/** Whether the user has said exactly how many calls are made: a sample size of their own, and no warm-up. */
export const hasExactCalls = (benchmark: Benchmark): boolean =>
  benchmark.warmUpDuration === 0 && !hasDefaultSize(benchmark)

/** Whether the benchmark times a cold start: one call in each process, with no warm-up. */
export const timesFirstCall = ({ warmUpDuration, sampleSize }: Benchmark): boolean =>
  warmUpDuration === 0 && typeof sampleSize !== 'function' && sampleSize.outer * sampleSize.inner === 1

export function identityOf({ name, group, async, origin, runtime }: Benchmark): Omit<Identity, 'project' | 'file'> {
  const identity: Omit<Identity, 'project' | 'file'> = { group: group?.name ?? null, name }
  if (runtime) identity.runtime = runtime.name
  if (group) identity.groupIndex = group.index
  if (group?.case) identity.case = group.case.text
  if (group?.case?.inTitle) identity.titledByCase = true
  if (group?.case?.series) identity.series = group.case.series
  if (async) identity.async = true
  if (group?.async) identity.groupAsync = true
  if (origin === 'tag') identity.tagged = true
  if (group?.interleave) identity.interleaved = true
  // Vitest ranks the benchmarks at the top level of a file, so they make a group that has no name.
  if (!group && origin === 'vitest') identity.groupIndex = -1
  return identity
}
