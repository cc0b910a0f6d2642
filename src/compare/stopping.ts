// The stopping rule: decides when a comparison has taken enough pairs.
import { CODE_PLACEMENT_NS } from '../results/noise.ts'
import type { PairCosts } from '../scoring/outcome.ts'
import { ascending, quantile } from '../stats/basics.ts'
import { FIRST_LOOK, LOOKS, MIN_PAIRS_FOR_SAME, measuredChange, pairedChange } from './paired-change.ts'
import { isWithin, logLimit, type VerdictRules } from './verdict.ts'

/** Same code is checked after each of its first pairs, and gets the full test only if all three show a change. */
const SAME_CODE_LOOKS = [1, 2, ...LOOKS]

/** The default margin of error, in percent, at which a ratio is precise enough to report. */
const USUAL_PRECISION = 10

/** No look starts after this long. Keyed by what is undecided: any change at all, its size, or the gate. */
const BUDGET_MS = { change: 12_000, size: 25_000, gate: 180_000 }

/** Whether every pair shows a change beyond the threshold, and all in one direction. */
function allShowChange(costs: PairCosts[], threshold: number): boolean {
  const isBeyond = (low: number, high: number) =>
    Math.log(high / low) > logLimit(threshold) && high - low > CODE_PLACEMENT_NS
  return costs.every(({ base, head }) => isBeyond(base, head)) || costs.every(({ base, head }) => isBeyond(head, base))
}

/** The total time budget in milliseconds, given what the pairs so far leave undecided. */
function budgetFor(costs: PairCosts[], rules: VerdictRules): number {
  const { threshold, precision, sameCode } = rules
  if (precision !== undefined && !isWithin(pairedChange(costs, rules), precision)) return BUDGET_MS.gate
  if (sameCode && !allShowChange(costs.slice(0, FIRST_LOOK), threshold)) return 0
  if (costs.length < FIRST_LOOK) return Number.POSITIVE_INFINITY
  const change = measuredChange(costs, rules)
  const { verdict, ratio, low, high } = change
  if (verdict === 'same') return 0
  const isPrecise = precision !== undefined || isWithin(change, USUAL_PRECISION)
  if (verdict !== 'unsure') return isPrecise ? 0 : BUDGET_MS.size
  const isBeyond = Math.abs(Math.log(ratio)) > logLimit(threshold)
  // A change of under half a nanosecond stays `unsure`, however many pairs show it.
  if (isBeyond && (low > 1 || high < 1)) return 0
  if (!isBeyond && sameCode) return 0
  if (costs.length < MIN_PAIRS_FOR_SAME) return Number.POSITIVE_INFINITY
  // One slow base fork can skew the means, and hide a slowdown that three pairs in four show.
  const usualRatio = quantile(ascending(costs.map(({ base, head }) => head / base)), 0.25)
  if (Math.log(Math.max(ratio, usualRatio)) > logLimit(threshold)) return BUDGET_MS.gate
  return isBeyond || low > 1 ? BUDGET_MS.size : BUDGET_MS.change
}

/** Takes pairs up to each look in turn, until there is a verdict or the time budget is spent. */
export async function untilVerdict<T extends { costs: PairCosts[] }>(
  take: (count: number) => Promise<T>,
  rules: VerdictRules,
  now: () => number,
): Promise<T> {
  const [start, looks] = [now(), rules.sameCode ? SAME_CODE_LOOKS : LOOKS]
  for (let look = 0; ; look++) {
    const pairs = await take(looks[look] as number)
    if (look === looks.length - 1 || now() - start >= budgetFor(pairs.costs, rules)) return pairs
  }
}
