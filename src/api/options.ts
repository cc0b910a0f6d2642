import { orUndefined } from '../common/errors/attempt.ts'
import { unknownWord } from '../common/errors/usage-error.ts'
import type { ScoreEmitter } from '../results/score.ts'
import type { Throughput } from '../results/summarise.ts'
import type { Forks } from '../timing/benchmark.ts'
import { checkSampleSize, type SampleSize } from '../timing/sampling/sample-size.ts'

export interface BenchmarkOptions<Input = undefined, Result = unknown> {
  /** Runs once before warm-up, untimed. May be async. */
  setup?: () => unknown
  /** Runs once at the end, untimed, after a failure too. May be async. */
  teardown?: () => unknown
  /** Builds a fresh argument for every call, untimed. May be async. */
  input?: () => Input | PromiseLike<Input>
  /** Gets a result of the warmed-up body, after sampling. If it throws, the benchmark fails. May be async. */
  check?(result: Result): unknown
  /** Milliseconds of warm-up; by default, until the code has settled. 0 means no warm-up call at all. */
  warmUpDuration?: number
  /** `outer` samples, each the mean of `inner` calls. Obeyed exactly. */
  sampleSize?: SampleSize
  scoreEmitter?: ScoreEmitter
  /** `false` is short for `scoreEmitter: new MeanEmitter()`. */
  emitStats?: boolean
  /** What one call handles, for rates per second. */
  throughput?: Throughput
  /** Milliseconds for the whole benchmark in one process; 60,000 by default. */
  timeout?: number
  /** Overrides the group's and the plugin's `forks`. */
  forks?: Forks
  /** The slowdown, in percent, that fails a comparison. Overrides the group's and the run's threshold. */
  threshold?: number
  /** Times the first call in each of 20 fresh processes. An `import()` in the body is Node's own. */
  coldStart?: boolean
}

export interface AsyncBenchmarkOptions<Input = undefined, Result = unknown> extends BenchmarkOptions<Input, Result> {
  /** Calls in flight at once; 1 by default. The score is the elapsed time over the calls completed. */
  concurrency?: number
}

export interface GroupOptions {
  /** With `forks: 0`, samples the members in turns, so that drift hits all alike. Fresh processes always take turns. */
  interleave?: boolean
  /** A member whose result differs from the first member's fails. */
  sameResult?: boolean
  /** Overrides the plugin's `forks`. */
  forks?: Forks
  /** The slowdown, in percent, that fails a comparison. Overrides the run's threshold. */
  threshold?: number
}

/** Returns a description of what was expected, or undefined if the value is valid. It may also throw. */
export type OptionCheck = (value: unknown) => string | undefined

const isAmount = (value: unknown): value is number => typeof value === 'number' && Number.isFinite(value) && value >= 0

export const rules = {
  callback: (value) => (typeof value === 'function' ? undefined : 'a function'),
  flag: (value) => (typeof value === 'boolean' ? undefined : 'true or false'),
  milliseconds: (value) => (isAmount(value) ? undefined : 'a number of milliseconds, 0 or more'),
  percentage: (value) => (isAmount(value) ? undefined : 'a percentage of 0 or more'),
  sampleSize: (value) => void checkSampleSize(value, 'The option "sampleSize"'),
  count: (value) => (Number.isSafeInteger(value) && (value as number) >= 1 ? undefined : 'a whole number of 1 or more'),
  forks: (value) =>
    value === 'auto' || (isAmount(value) && Number.isInteger(value))
      ? undefined
      : 'a whole number of 0 or more, or "auto"',
} satisfies Record<string, OptionCheck>

export function describeValue(value: unknown): string {
  if (typeof value === 'function') return 'a function'
  if (typeof value !== 'object' && typeof value !== 'string') return String(value)
  return orUndefined(() => JSON.stringify(value)) ?? 'an object'
}

export function checkOptions(options: unknown, known: Record<string, OptionCheck>): void {
  if (options === undefined) return
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new TypeError(`The options must be an object, not ${describeValue(options)}.`)
  }
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(known, key)) throw new TypeError(unknownWord('option', key, Object.keys(known)))
    const expected = value === undefined ? undefined : known[key]?.(value)
    if (expected) throw new TypeError(`The option "${key}" must be ${expected}, not ${describeValue(value)}.`)
  }
}

export const BENCHMARK_RULES: Record<keyof BenchmarkOptions, OptionCheck> = {
  setup: rules.callback,
  teardown: rules.callback,
  input: rules.callback,
  check: rules.callback,
  warmUpDuration: rules.milliseconds,
  sampleSize: rules.sampleSize,
  scoreEmitter: (value) =>
    typeof (value as ScoreEmitter | null)?.emit === 'function' ? undefined : 'an object with an emit method',
  emitStats: rules.flag,
  throughput: (value) => {
    const amounts = Object.entries(value ?? {}).filter(([, amount]) => amount !== undefined)
    const fine = amounts.every(([key, amount]) => (key === 'bytes' || key === 'items') && isAmount(amount))
    return fine && amounts.length > 0 ? undefined : '{ bytes, items } with either or both, as numbers of 0 or more'
  },
  timeout: (value) => (typeof value === 'number' && value > 0 ? undefined : 'a number of milliseconds above 0'),
  forks: rules.forks,
  threshold: rules.percentage,
  coldStart: rules.flag,
}

export function checkColdStart(options: AsyncBenchmarkOptions<unknown> = {}): void {
  const other = (['warmUpDuration', 'sampleSize', 'concurrency'] as const).find((key) => options[key] !== undefined)
  if (options.coldStart && other) throw new TypeError(`A cold start times one call, so it takes no "${other}".`)
}

export const ASYNC_RULES: Record<keyof AsyncBenchmarkOptions, OptionCheck> = {
  ...BENCHMARK_RULES,
  concurrency: rules.count,
}

export const GROUP_RULES: Record<keyof GroupOptions, OptionCheck> = {
  interleave: rules.flag,
  sameResult: rules.flag,
  forks: rules.forks,
  threshold: rules.percentage,
}
