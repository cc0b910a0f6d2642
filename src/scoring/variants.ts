import type { Benchmark, Runtime } from '../timing/benchmark.ts'

const known = new WeakMap<Benchmark, Benchmark[]>()

/** One copy of the benchmark per runtime, each measured separately. With no runtimes, the benchmark itself. */
export function variantsOf(benchmark: Benchmark, runtimes: Runtime[] = []): Benchmark[] {
  if (runtimes.length === 0) return [benchmark]
  const variants = known.get(benchmark) ?? runtimes.map((runtime) => ({ ...benchmark, runtime }))
  known.set(benchmark, variants)
  return variants
}
