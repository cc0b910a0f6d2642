import { setFallbackHost } from './declare/api.ts'
import { startStandalone } from './standalone/start.ts'

export { asyncBenchmark, benchmark, group } from './declare/api.ts'
export type { AsyncBenchmarkOptions, BenchmarkOptions, Forks, GroupOptions } from './declare/options.ts'
export { ColorProfile } from './reporters/terminal/color-profile.ts'
export { MeanEmitter, StatsEmitter } from './reporters/terminal/emitters.ts'
export type { Score, ScoreEmitter } from './results/display.ts'
export { blackBox } from './sampling/black-box.ts'
export { BenchmarkHelper, type SampleSize } from './sampling/sample-size.ts'
export { Stats } from './stats/stats.ts'

setFallbackHost(startStandalone)
