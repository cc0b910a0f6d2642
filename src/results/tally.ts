import {
  type BenchmarkResult,
  type Comparison,
  hasFailed,
  hasWarning,
  isCompared,
  isCompleted,
  isWorse,
  type Results,
} from './model.ts'

export const EXIT = {
  ok: 0,
  noneFound: 1,
  benchmarkFailed: 2,
  groupFailed: 3,
  regression: 4,
  usage: 64,
  interrupted: 130,
} as const

export class NoBenchmarks extends Error {
  override name = 'NoBenchmarks'
  override message =
    "The file declares no benchmark. Write them with this package or Vitest's bench, or in a script that runs tinybench, mitata or Benchmark.js."
}

/** Whether a benchmark fails the run by its time, by its memory, or by what `--fail-on` names. */
export function failsRun(result: BenchmarkResult, comparison: Comparison | undefined): boolean {
  const { failOn = [], memoryThreshold } = comparison ?? {}
  const { verdict = '', memory = undefined } = isCompared(result) ? result.change : {}
  const failsByMemory = memoryThreshold !== undefined && isWorse(memory)
  return verdict === 'slower' || failsByMemory || failOn.includes(verdict) || hasWarning(result, ...failOn)
}

/** The `--fail-on` conditions that this run has met. */
export function failOnMet({ benchmarks, comparison }: Results): string[] {
  const { failOn = [], added = [], missing = [] } = comparison ?? {}
  const met = new Set([
    ...benchmarks.filter(isCompared).map(({ change }) => change.verdict),
    ...benchmarks.filter(isCompleted).flatMap(({ warnings }) => warnings.map(({ code }) => code)),
    added.length > 0 && 'new',
    missing.length > 0 && 'missing',
  ])
  return failOn.filter((word) => met.has(word))
}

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
    regressions: benchmarks.filter((result) => failsRun(result, comparison)).length,
  }
}

export function exitCodeOf(results: Results): number {
  const counts = tally(results)
  if (results.interrupted) return EXIT.interrupted
  if (results.errors.some(({ noBenchmarks }) => !noBenchmarks)) return EXIT.groupFailed
  const { unchanged = [], unchangedBenchmarks = [], uncompared = [], allowUncompared } = results.comparison ?? {}
  if (uncompared.some(({ ofHead }) => ofHead || !allowUncompared)) return EXIT.groupFailed
  const ran = counts.completed + counts.failed + counts.regressions + unchanged.length + unchangedBenchmarks.length
  if (ran === 0) return EXIT.noneFound
  if (results.errors.length > 0) return EXIT.groupFailed
  if (counts.failed > 0) return EXIT.benchmarkFailed
  return counts.regressions > 0 || failOnMet(results).length > 0 ? EXIT.regression : EXIT.ok
}
