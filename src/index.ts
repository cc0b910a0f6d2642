import { setFallbackHost } from './api/declare.ts'
import { startStandalone } from './standalone/start.ts'

export { asyncBenchmark, benchmark, group } from './api/declare.ts'
export type { AsyncBenchmarkOptions, BenchmarkOptions, GroupOptions } from './api/options.ts'
export { ColorProfile } from './reporters/terminal/color-profile.ts'
export { MeanEmitter, StatsEmitter } from './reporters/terminal/emitters.ts'
export type { Score, ScoreEmitter } from './results/score.ts'
export { Stats } from './stats/stats.ts'
export type { Forks } from './timing/benchmark.ts'
export { blackBox } from './timing/loop/black-box.ts'
export { BenchmarkHelper, type SampleSize } from './timing/sampling/sample-size.ts'

setFallbackHost(startStandalone)
