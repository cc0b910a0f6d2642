import type { Plugin } from 'vite'
import { version } from 'vitest/node'
import { majorOf } from './internals/version.ts'
import { type BenchmarkRunnerOptions, checkPluginOptions } from './options.ts'
import { createPlugin } from './plugin.ts'

export type { BenchmarkRunnerOptions } from './options.ts'

/** Makes `vitest bench` run `*_benchmark.ts` files. */
export function benchmarkRunner(options: BenchmarkRunnerOptions = {}): Plugin {
  // Vitest before 3.1 would never call the plugin, so its version is checked here.
  majorOf(version)
  checkPluginOptions(options)
  return createPlugin({ options })
}
