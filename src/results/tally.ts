import { hasFailed, isCompared, isCompleted, isRegression } from './model.ts'
import type { Results } from './results.ts'

export const EXIT = {
  ok: 0,
  noneFound: 1,
  benchmarkFailed: 2,
  groupFailed: 3,
  regression: 4,
  usage: 64,
  interrupted: 130,
} as const

export const NO_BENCHMARKS = 'The file declares no benchmark.'

export function tally({ benchmarks, errors, comparison }: Results) {
  const distinct = (keys: unknown[][]) => new Set(keys.map((key) => JSON.stringify(key))).size
  return {
    completed: benchmarks.filter(isCompleted).length,
    failed: benchmarks.filter(hasFailed).length,
    skipped: benchmarks.filter((result) => result.status === 'skipped' && !result.neverRan && !result.filtered).length,
    neverRan: benchmarks.filter((result) => result.status === 'skipped' && result.neverRan).length,
    groupErrors: errors.filter(({ group }) => group !== null).length,
    fileErrors: distinct(errors.filter(({ group }) => group === null).map(({ project, file }) => [project, file])),
    warned: benchmarks.filter((result) => isCompleted(result) && result.warnings.length > 0).length,
    regressions: benchmarks.filter((result) => isCompared(result) && isRegression(result.change, comparison)).length,
  }
}

export function exitCodeOf(results: Results): number {
  const counts = tally(results)
  if (results.interrupted) return EXIT.interrupted
  if (results.errors.some(({ message }) => message !== NO_BENCHMARKS)) return EXIT.groupFailed
  const { unchanged = [], unchangedBenchmarks = [], uncompared = [], allowUncompared } = results.comparison ?? {}
  if (uncompared.some(({ ofHead }) => ofHead || !allowUncompared)) return EXIT.groupFailed
  const ran = counts.completed + counts.failed + counts.regressions + unchanged.length + unchangedBenchmarks.length
  if (ran === 0) return EXIT.noneFound
  if (results.errors.length > 0) return EXIT.groupFailed
  if (counts.failed > 0) return EXIT.benchmarkFailed
  return counts.regressions > 0 ? EXIT.regression : EXIT.ok
}
