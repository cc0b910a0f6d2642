// Vitest 5's `benchmark.provider` in a fork. The test runs only up to the selected benchmark.
import { benchmarkFor } from '../../api/registry.ts'
import { declareRegistrations } from '../../api/vitest-bench.ts'
import type { BenchRun } from '../worker/provider.ts'
import { state } from './state.ts'

export default {
  async run({ test, registrations, options }: BenchRun): Promise<object[]> {
    const { selector, program, use } = state.request
    if (selector.isDryRun) return test.context.skip()
    declareRegistrations(test.fullTestName, registrations, options)
    const benchmark = benchmarkFor(selector)
    if (!benchmark) return program.settings.earlierResults.shift() ?? []
    await use(benchmark)
    state.done = true
    // The rest of the test would assert on scores that this fork does not have.
    return test.context.skip()
  },
}
