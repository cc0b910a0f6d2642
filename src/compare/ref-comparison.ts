import { type BenchmarkResult, isCompleted, type Results } from '../results/model.ts'
import type { Pairing } from '../results/task-meta.ts'
import { keyOf } from './baseline.ts'
import type { RefTree } from './ref-tree.ts'
import { pairedChange } from './verdict.ts'

const OWN_CORES =
  'The two sides could not be held to one core here (that takes Linux and taskset), so cores of unequal speed may widen the intervals.'
const NOTHING_COMPARED = 'No benchmark could run on the ref, so nothing was compared.'

/** Turns what the pairs of processes measured into verdicts, now that the number of comparisons is known. */
export function compareWithRef(
  results: Results,
  pairingOf: (result: BenchmarkResult) => Pairing | undefined,
  ref: RefTree,
  threshold: number,
): Results {
  const pairings = results.benchmarks.filter(isCompleted).flatMap((result) => pairingOf(result) ?? [])
  const paired = pairings.filter((pairing) => 'logRatios' in pairing)
  const added = []
  const benchmarks = []
  for (const result of results.benchmarks) {
    const pairing = isCompleted(result) ? pairingOf(result) : undefined
    if (pairing && 'unpaired' in pairing)
      added.push({ ...keyOf(result), reason: pairing.unpaired.replaceAll(`${ref.folder}/`, '') })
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
  return { ...results, benchmarks, comparison: { against: ref.name, threshold, added, missing: [], notes } }
}
