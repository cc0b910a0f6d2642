// Vitest's own ways of declaring: the `bench` function of Vitest 4, and the `bench` fixture of Vitest 5.
import type { BenchOptions, FnOptions } from 'tinybench'
import type { Benchmark, Group, Mode } from '../timing/benchmark.ts'
import type { Body } from '../timing/loop/generate.ts'
import { registerForeign, registerGroup, unusedOptionNotes, withTinybenchHooks } from './adapter.ts'
import { registry } from './registry.ts'

export interface Registration {
  name: string
  fn: Body
  fnOpts?: FnOptions | undefined
}

/** The tinybench options that get no note about being unused. */
const USED_OPTIONS = ['setup', 'teardown', 'signal', 'throws', 'name']

function benchmarkOf(
  origin: 'vitest' | 'fixture',
  registration: Registration,
  options: BenchOptions,
  group: Group | undefined,
  mode: Mode,
): Benchmark {
  const unused = Object.keys(options).filter((name) => !USED_OPTIONS.includes(name))
  const notes = unusedOptionNotes("Vitest's bench", unused)
  return registerForeign({ ...withTinybenchHooks(registration, options), notes }, origin, group, mode)
}

/** The benchmarks of one `bench().run()` or `bench.compare()` of Vitest 5. */
export function declareRegistrations(test: string, all: Registration[], options: BenchOptions = {}): Benchmark[] {
  // Hooks may share state, as tinybench runs functions one after another. So with hooks, nothing is interleaved.
  const hooked =
    options.setup ||
    options.teardown ||
    all.some(({ fnOpts }) => fnOpts?.beforeAll || fnOpts?.afterAll || fnOpts?.afterEach)
  const group = registerGroup(test, all.length > 1 && !hooked)
  return all.map((registration) => benchmarkOf('fixture', registration, options, group, 'run'))
}

export interface Bench {
  (name: string | Body, fn?: Body, options?: BenchOptions): void
  skipIf(condition: unknown): Bench
  runIf(condition: unknown): Bench
}

/** Vitest 4's `bench`. `currentGroup` gives the group of the `describe` that is being collected. */
export function createBench(currentGroup: () => Group | undefined, mode: Mode = 'run'): Bench {
  const bench = (title: string | Body, fn: Body = () => {}, options: BenchOptions = {}) => {
    const name = typeof title === 'function' ? title.name || '<anonymous>' : String(title)
    registry.host?.addBenchmark(benchmarkOf('vitest', { name, fn }, options, currentGroup(), mode))
  }
  const inMode = (next: Mode) => createBench(currentGroup, next)
  bench.skipIf = (condition: unknown) => inMode(condition ? 'skip' : mode)
  bench.runIf = (condition: unknown) => inMode(condition ? mode : 'skip')
  return Object.defineProperties(bench, {
    only: { get: () => inMode('only') },
    skip: { get: () => inMode('skip') },
    todo: { get: () => inMode('skip') },
  })
}
