// When has a comparison taken enough pairs?
import { CODE_PLACEMENT_NS } from '../results/noise.ts'
import type { PairCosts } from '../run/outcome.ts'
import { ascending, quantile } from '../stats/basics.ts'
import { isWithin, LEAST_PAIRS_FOR_SAME, LOOKS, logLimit, measuredChange, pairedChange, type Rules } from './verdict.ts'

/** The same code is looked at after each of its first pairs. Only if three in a row contradict it does it get the full test. */
const SAME_CODE_LOOKS = [1, 2, ...LOOKS]
const CONTRADICTING_PAIRS = 3

/** A ratio within this many percent can be quoted. */
const USUAL_PRECISION = 10

/** No look begins after this time, by what is still open: whether there is a change, how large it is, or whether the gate fails. */
const BUDGET_MS = { change: 12_000, size: 25_000, gate: 180_000 }

/** Whether every pair shows a change beyond the threshold, and all in one direction. */
function allShowChange(costs: PairCosts[], threshold: number): boolean {
  const isBeyond = (low: number, high: number) =>
    Math.log(high / low) > logLimit(threshold) && high - low > CODE_PLACEMENT_NS
  return costs.every(({ base, head }) => isBeyond(base, head)) || costs.every(({ base, head }) => isBeyond(head, base))
}

/** How long the pairs may take in all, for what they leave open. */
function budgetFor(costs: PairCosts[], rules: Rules): number {
  const { threshold, precision, sameCode } = rules
  if (precision !== undefined && !isWithin(pairedChange(costs, rules), precision)) return BUDGET_MS.gate
  if (sameCode && !allShowChange(costs.slice(0, CONTRADICTING_PAIRS), threshold)) return 0
  if (costs.length < CONTRADICTING_PAIRS) return Number.POSITIVE_INFINITY
  const change = measuredChange(costs, rules)
  const { verdict, ratio, low, high } = change
  if (verdict === 'same') return 0
  if (verdict !== 'unsure') return precision !== undefined || isWithin(change, USUAL_PRECISION) ? 0 : BUDGET_MS.size
  const isBeyond = Math.abs(Math.log(ratio)) > logLimit(threshold)
  // A change of under half a nanosecond stays `unsure`, however many pairs show it.
  if (isBeyond ? low > 1 || high < 1 : sameCode) return 0
  if (costs.length < LEAST_PAIRS_FOR_SAME) return Number.POSITIVE_INFINITY
  // One slow process of the base's can hide from the means what three pairs in four show.
  const usualRatio = quantile(ascending(costs.map(({ base, head }) => head / base)), 0.25)
  if (Math.log(Math.max(ratio, usualRatio)) > logLimit(threshold)) return BUDGET_MS.gate
  return isBeyond || low > 1 ? BUDGET_MS.size : BUDGET_MS.change
}

/** Takes pairs, look by look, until they give a verdict or their time is up. */
export async function untilVerdict<T extends { costs: PairCosts[] }>(
  take: (count: number) => Promise<T>,
  rules: Rules,
  now: () => number,
): Promise<T> {
  const [start, looks] = [now(), rules.sameCode ? SAME_CODE_LOOKS : LOOKS]
  for (let look = 0; ; look++) {
    const pairs = await take(looks[look] as number)
    if (look === looks.length - 1 || now() - start >= budgetFor(pairs.costs, rules)) return pairs
  }
}
