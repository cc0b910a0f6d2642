import { type BenchmarkResult, isCompleted, type Results, type RunError } from '../results/model.ts'
import { fileError, fileKey } from '../results/sections.ts'
import type { Pairing } from '../results/task-meta.ts'
import { keyOf } from './baseline.ts'
import type { RefTree } from './ref-tree.ts'
import { pairedChange } from './verdict.ts'

const OWN_CORES =
  'The two sides could not be held to one core here (that takes Linux and taskset), so cores of unequal speed may widen the intervals.'
const NOTHING_COMPARED = 'No benchmark could run on the ref, so nothing was compared.'

const ignoredReason = (file: string) =>
  `It imports ${file}, which git ignores, so the ref has no copy. Import the sources instead, or alias them in the Vitest config.`

/** Turns what the pairs of processes measured into verdicts, now that the number of comparisons is known. */
export function compareWithRef(
  results: Results,
  pairingOf: (result: BenchmarkResult) => Pairing | undefined,
  ref: RefTree,
  threshold: number,
): Results {
  const pairings = results.benchmarks.filter(isCompleted).flatMap((result) => pairingOf(result) ?? [])
  const paired = pairings.filter((pairing) => 'logRatios' in pairing)
  const errors = new Map<string, RunError>()
  const added = []
  const benchmarks = []
  for (const result of results.benchmarks) {
    const pairing = isCompleted(result) ? pairingOf(result) : undefined
    if (pairing && 'unpaired' in pairing) {
      const { ignored, unpaired } = pairing
      const reason = ignored ? ignoredReason(ignored) : unpaired.replaceAll(`${ref.folder}/`, '')
      added.push({ ...keyOf(result), reason })
      // New code is in the ref one day. Ignored code never is, and a gate that compared nothing else would always pass.
      if (ignored && paired.length === 0)
        errors.set(fileKey(result), fileError(result, `Nothing was compared. ${reason}`))
    }
    const compared = isCompleted(result) && pairing && 'logRatios' in pairing
    benchmarks.push(
      compared
        ? { ...result, change: pairedChange(pairing, result.stats.median, { threshold, compared: paired.length }) }
        : result,
    )
  }
  const notes = [
    ...ref.notes,
    ...(paired.some(({ sharedCore }) => !sharedCore) ? [OWN_CORES] : []),
    ...(paired.length === 0 ? [NOTHING_COMPARED] : []),
  ]
  return {
    ...results,
    benchmarks,
    errors: [...results.errors, ...errors.values()],
    comparison: { against: ref.name, threshold, added, missing: [], notes },
  }
}
