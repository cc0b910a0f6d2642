// Vitest 5's `benchmark.provider`: runs the `bench()` calls of a project's own files on this engine.

import type { BenchOptions } from 'tinybench'
import type { RunnerTestCase } from 'vitest'
import { declareRegistrations, type Registration } from '../../api/vitest-bench.ts'
import type { Outcome } from '../../scoring/outcome.ts'
import { type BenchmarkMeta, META_KEY, metaOf } from '../results/task-meta.ts'
import { asTinybenchResult } from '../results/tinybench-result.ts'
import { fileState } from './context.ts'
import { outcomesFor, runBenchmark } from './run-benchmark.ts'

/** One `bench().run()` or `bench.compare()`. */
export interface BenchRun {
  test: RunnerTestCase
  config: { retainSamples?: boolean }
  registrations: Registration[]
  options?: BenchOptions
}

export default {
  async run({ test, config, registrations, options }: BenchRun): Promise<object[]> {
    const members = declareRegistrations(test.fullTestName, registrations, options)
    const meta: BenchmarkMeta = metaOf(test.meta) ?? { outcomes: [], provided: true }
    Object.assign(test.meta, { [META_KEY]: meta })
    const turn = { members, signal: options?.signal ?? test.context.signal }
    const results = []
    for (const benchmark of members) {
      const outcomes = outcomesFor(benchmark)
      meta.outcomes.push(...outcomes)
      await runBenchmark(benchmark, outcomes, turn, test)
      if (!outcomes.some(({ measured }) => measured)) test.context.skip()
      results.push(asTinybenchResult(benchmark.name, outcomes[0] as Outcome, config.retainSamples))
    }
    fileState.benchResults.push({ test: test.fullTestName, results })
    return results
  },
}
