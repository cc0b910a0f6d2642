import { type BenchmarkResult, type Change, type Comparison, isCompleted, type Results } from '../results/model.ts'
import type { Paired, Pairing } from '../results/task-meta.ts'
import { keyOf } from './baseline.ts'
import type { RefTree } from './ref-tree.ts'
import { countedChange, pairedChange, sides } from './verdict.ts'

const OWN_CORES =
  'The two sides could not be held to one core here (that takes Linux and taskset), so cores of unequal speed may widen the intervals.'

export type RefSettings = Pick<Comparison, 'threshold' | 'allowUncompared' | 'unchanged'>

/** Pairs that stopped at a verdict keep it, although the run has turned out larger than they assumed. */
function timedChange(paired: Paired, threshold: number, compared: number): Change {
  const rules = { threshold, compared: Math.min(compared, paired.compared) }
  return {
    ...pairedChange(paired.logRatios, paired.newMedian, rules),
    ...sides(paired.oldMedian, paired.newMedian, paired.oldWarnings),
  }
}

/** Turns what the pairs of processes measured into verdicts, now that the number of comparisons is known. */
export function compareWithRef(
  results: Results,
  pairingOf: (result: BenchmarkResult) => Pairing | undefined,
  ref: RefTree,
  settings: RefSettings,
): Results {
  const paired = results.benchmarks.filter(isCompleted).flatMap((result) => {
    const pairing = pairingOf(result)
    return pairing && 'logRatios' in pairing ? pairing : []
  })
  const { threshold } = settings
  const added: Comparison['added'] = []
  const uncompared: Comparison['uncompared'] = []
  const benchmarks = results.benchmarks.map((result) => {
    if (!isCompleted(result)) return result
    const pairing = pairingOf(result)
    if (pairing?.sha !== ref.sha) {
      const reason = 'It was measured in a browser, or by a shard that did not compare with this commit.'
      uncompared.push({ ...keyOf(result), reason })
      return result
    }
    if ('unpaired' in pairing) {
      const list = pairing.isNew ? added : uncompared
      list.push({ ...keyOf(result), reason: pairing.unpaired })
      return result
    }
    const { caveats, gains } = pairing
    const change =
      'logRatios' in pairing
        ? timedChange(pairing, threshold, paired.length)
        : countedChange(pairing.oldInstructions, pairing.oldSpread, result, threshold)
    if (caveats.length > 0) change.caveats = caveats
    if (change.verdict === 'slower') change.gains = gains
    return { ...result, change }
  })
  const notes = paired.some(({ unpinned }) => unpinned) ? [...ref.notes, OWN_CORES] : ref.notes
  return {
    ...results,
    benchmarks,
    comparison: { against: ref.name, ...settings, added, uncompared, missing: [], notes },
  }
}
