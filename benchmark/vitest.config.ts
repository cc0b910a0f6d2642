import { defineConfig } from 'vitest/config'
import { benchmarkRunner } from 'vitest-benchmark-runner/plugin'

export default defineConfig({ plugins: [benchmarkRunner()] })
