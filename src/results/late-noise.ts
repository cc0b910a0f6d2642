// A core that was steadily shared passes for calm, until a later benchmark of the run finds it free.
import { listed } from '../text/units.ts'
import { type BenchmarkResult, type CompletedBenchmark, hasWarning, isCompleted } from './model.ts'
import type { Results } from './results.ts'
import { groupBy } from './sections.ts'

const NOISY = {
  code: 'noisy',
  message:
    'Later benchmarks showed that the core was shared while this one ran, so the score may be far too high. Run it again.',
}

/** Marks the scores that the run's lowest calm ratio shows to be disturbed. A note names them, since they have been printed. */
export function withLateNoise(results: Results): Results {
  const probed = results.benchmarks.filter(isCompleted).filter(({ probe }) => probe)
  const byMachine = groupBy(probed, ({ runtime, environment }) => `${runtime} ${environment?.host} ${environment?.cpu}`)
  const disturbed = [...byMachine.values()].flatMap((scores) => {
    const calmUpTo = scores.reduce((least, { probe }) => Math.min(least, probe?.calmUpTo ?? least), Number.MAX_VALUE)
    return scores.filter((score) => (score.probe?.ratio ?? 0) > calmUpTo && !hasWarning(score, NOISY.code))
  })
  if (disturbed.length === 0) return results
  const marked = new Map<BenchmarkResult, CompletedBenchmark>(
    disturbed.map((score) => [score, { ...score, warnings: [...score.warnings, NOISY] }]),
  )
  const note = `The scores of ${listed(disturbed.map(({ name }) => name))} have turned out to be \`noisy\`, and may be far too high.`
  return {
    ...results,
    benchmarks: results.benchmarks.map((result) => marked.get(result) ?? result),
    notes: [...(results.notes ?? []), note],
  }
}
