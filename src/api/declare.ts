import type { Group, Mode } from '../timing/benchmark.ts'
import { limitLoading } from '../timing/limits/time-limit.ts'
import type { Body } from '../timing/loop/generate.ts'
import { BenchmarkHelper } from '../timing/sampling/sample-size.ts'
import { caseText, caseTitle, disambiguate } from './cases.ts'
import { toError } from './errors.ts'
import {
  ASYNC_RULES,
  type AsyncBenchmarkOptions,
  BENCHMARK_RULES,
  type BenchmarkOptions,
  checkColdStart,
  checkOptions,
  describeValue,
  GROUP_RULES,
  type GroupOptions,
  rules,
} from './options.ts'
import { type Host, register, registry } from './registry.ts'

type WithModes<Declare> = Declare & { skip: Declare; only: Declare }

export type DeclareBenchmark = <Input = undefined, Result = unknown>(
  name: string,
  fn: (input: Input) => Result,
  options?: BenchmarkOptions<Input, NoInfer<Result>>,
) => void

export type DeclareAsyncBenchmark = <Input = undefined, Result = unknown>(
  name: string,
  fn: (input: Input) => Result,
  options?: AsyncBenchmarkOptions<Input, Awaited<Result>>,
) => void

export interface DeclareGroup {
  (name: string, fn: () => unknown, options?: GroupOptions): void
  /** One group for each case. A case that is an array is spread over the parameters of `fn`. */
  each<Case extends readonly unknown[] | [unknown]>(
    cases: readonly Case[],
  ): (name: string, fn: (...args: Case) => unknown, options?: GroupOptions) => void
  each<Case>(cases: readonly Case[]): (name: string, fn: (value: Case) => unknown, options?: GroupOptions) => void
}

let startHost: (() => Host) | undefined

/** Sets how to start a host when a file declares benchmarks and no host is running. */
export function setFallbackHost(start: () => Host): void {
  startHost = start
}

function host(): Host {
  registry.host ??= startHost?.()
  if (!registry.host) throw new Error('Nothing is set up to run benchmarks here.')
  return registry.host
}

const isAsyncFunction = (fn: unknown) => Object.prototype.toString.call(fn) === '[object AsyncFunction]'

function checkArguments(name: unknown, fn: unknown): void {
  if (typeof name !== 'string') throw new TypeError(`The first argument must be a name, not ${describeValue(name)}.`)
  if (typeof fn !== 'function') throw new TypeError(`The second argument must be a function, not ${describeValue(fn)}.`)
}

function addBenchmark(declared: Omit<Parameters<typeof register>[0], 'group'>): void {
  // Starting the host comes first, since it may empty the registry.
  const target = host()
  target.addBenchmark(register({ ...declared, group: registry.openGroup }))
}

const benchmarkIn =
  (mode: Mode, async: boolean): DeclareAsyncBenchmark =>
  (name, fn, options) => {
    const declared = { name: String(name), fn: fn as Body, mode, async, origin: 'api' as const }
    try {
      checkArguments(name, fn)
      if (!async && options?.concurrency !== undefined)
        throw new TypeError('The option "concurrency" needs asyncBenchmark().')
      checkOptions(options, async ? ASYNC_RULES : BENCHMARK_RULES)
      checkColdStart(options)
    } catch (invalid) {
      return addBenchmark({ ...declared, invalid: invalid as Error })
    }
    addBenchmark({ ...options, ...declared })
  }

/** The plugin inserts this call above a `@benchmark` function. `body` is a getter, as a `const` is not yet set. */
export function taggedBenchmark(name: string, body: () => Body, async: boolean): void {
  const late = { complete: () => ({ fn: body() }), source: () => String(body()) }
  addBenchmark({ name, fn: body, mode: 'run', async, origin: 'tag', ...late })
}

function addGroup(
  mode: Mode,
  name: string,
  body: (...args: never[]) => unknown,
  options?: GroupOptions,
  each?: NonNullable<Group['case']> & { args: unknown[] },
): void {
  if (registry.openGroup) {
    throw new Error(
      `Groups don't nest: "${name}" is declared inside "${registry.openGroup.name}". Move it to the top level.`,
    )
  }
  const site = new Error()
  const strategy = BenchmarkHelper.sampleSize
  const target = host()
  const group: Group = {
    name: String(name),
    mode,
    index: registry.groups.length,
    async: isAsyncFunction(body),
    interleave: options?.interleave === true,
    sameResult: options?.sameResult === true,
    forks: rules.forks(options?.forks) ? undefined : options?.forks,
    threshold: rules.percentage(options?.threshold) ? undefined : options?.threshold,
    case: each,
    async collect() {
      // The body runs after the rest of the file, but sees the strategy as it was at the call.
      const outside = BenchmarkHelper.sampleSize
      const before = registry.benchmarks.length
      BenchmarkHelper.sampleSize = strategy
      registry.openGroup = group
      try {
        checkArguments(name, body)
        checkOptions(options, GROUP_RULES)
        await limitLoading("The group's body", () => body(...((each?.args ?? []) as never[])))
        if (registry.benchmarks.length === before && mode !== 'skip')
          throw new Error('The group declares no benchmark.')
      } catch (thrown) {
        group.error = toError(thrown, site)
      } finally {
        registry.openGroup = undefined
        BenchmarkHelper.sampleSize = outside
      }
    },
  }
  registry.groups.push(group)
  target.addGroup(group)
}

function groupIn(mode: Mode): DeclareGroup {
  const each = (cases: readonly unknown[]) => {
    if (!Array.isArray(cases)) throw new TypeError(`group.each takes an array of cases, not ${describeValue(cases)}.`)
    const spread = cases.every(Array.isArray)
    return (name: string, body: (...args: never[]) => unknown, options?: GroupOptions) => {
      const argsOf = (value: unknown) => (spread ? (value as unknown[]) : [value])
      const titles = disambiguate(cases.map((value, index) => caseTitle(String(name), argsOf(value), index)))
      const texts = disambiguate(cases.map(caseText))
      const areSizes = cases.every((value) => typeof value === 'number' && value > 0 && Number.isFinite(value))
      const series = areSizes ? { name: String(name), first: registry.groups.length } : undefined
      for (const [index, value] of cases.entries()) {
        const [title, text] = [titles[index], texts[index]] as [string, string]
        addGroup(mode, title, body, options, { args: argsOf(value), text, inTitle: title !== name, series })
      }
    }
  }
  const declare = (name: string, body: () => unknown, options?: GroupOptions) => addGroup(mode, name, body, options)
  return Object.assign(declare, { each }) as DeclareGroup
}

const withModes = <Declare extends object>(make: (mode: Mode) => Declare): WithModes<Declare> =>
  Object.assign(make('run'), { skip: make('skip'), only: make('only') })

/** Declares a synchronous benchmark. What `fn` returns is kept alive, so return the result of the work. */
export const benchmark = withModes((mode) => benchmarkIn(mode, false) as DeclareBenchmark)

/** Declares a benchmark whose every call is awaited before the next. */
export const asyncBenchmark = withModes((mode) => benchmarkIn(mode, true))

/** Labels the benchmarks that `fn` declares, and ranks them against each other. Groups don't nest. */
export const group = withModes(groupIn)
