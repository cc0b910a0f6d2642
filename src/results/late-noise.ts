// A core that is shared the whole time looks undisturbed, until a later benchmark in the run has it to itself.
import { listed } from '../common/text/units.ts'
import { type BenchmarkResult, type CompletedBenchmark, hasWarning, isCompleted, type Results } from './model.ts'
import { groupBy } from './sections.ts'

const NOISY = {
  code: 'noisy',
  message:
    'Later benchmarks showed that the core was shared while this one ran, so the score may be far too high. Run it again.',
}

/** Marks scores `noisy` by the run's lowest probe limit. They have already been printed, so a note lists them. */
export function withLateNoise(results: Results): Results {
  const probed = results.benchmarks.filter(isCompleted).filter(({ probe }) => probe)
  const byMachine = groupBy(probed, ({ runtime, environment }) => `${runtime} ${environment?.host} ${environment?.cpu}`)
  const disturbed = [...byMachine.values()].flatMap((scores) => {
    const limit = scores.reduce((least, { probe }) => Math.min(least, probe?.limit ?? least), Number.MAX_VALUE)
    return scores.filter((score) => (score.probe?.ratio ?? 0) > limit && !hasWarning(score, NOISY.code))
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
