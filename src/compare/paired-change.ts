// Estimates the change from the costs measured in pairs of forks.
import type { Change } from '../results/model.ts'
import type { PairCosts } from '../scoring/outcome.ts'
import { mean, standardError } from '../stats/basics.ts'
import { criticalT } from '../stats/student-t.ts'
import { changeFromInterval, PROCESS_NOISE, RUN_ALPHA, type VerdictRules, Z_95 } from './verdict.ts'

export const FIRST_LOOK = 3
/** The pair counts at which the sequential test looks for a verdict. The looks share {@link RUN_ALPHA} equally. */
export const LOOKS = [FIRST_LOOK, 6, 9, 13, 19, 28, 42, 64]
/**
 * The probability of a false `same` when the true change equals the threshold. Unchanged code cannot cause this error,
 * so it is separate from the run's alpha. The first eligible look spends half of it, the next a quarter, and so on.
 */
const SAME_ALPHA = 0.05
/** A slowdown may show in only some forks. If 30% are slow, nine pairs include one with over 95% probability. */
export const MIN_PAIRS_FOR_SAME = 9

/** log(mean head cost / mean base cost), its standard error, and the half-width of its 1 - `alpha` interval. */
export function ratioEstimate(costs: PairCosts[], alpha: number): { centre: number; error: number; margin: number } {
  const [base, head] = [mean(costs.map((pair) => pair.base)), mean(costs.map((pair) => pair.head))]
  const error = standardError(costs.map((pair) => pair.head / head - pair.base / base))
  return { centre: Math.log(head / base), error, margin: criticalT(alpha, costs.length - 1) * error }
}

/** The verdict from the measurements alone, ignoring whether both sides ran the same code. */
export function measuredChange(costs: PairCosts[], { threshold, compared }: VerdictRules): Change {
  const headNs = mean(costs.map(({ head }) => head))
  const changeAt = (alpha: number) => {
    const { centre, margin } = ratioEstimate(costs, alpha)
    return changeFromInterval(centre, { low: centre - margin, high: centre + margin }, threshold, headNs)
  }
  const sameLooks = LOOKS.filter((look) => look <= costs.length && look >= MIN_PAIRS_FOR_SAME)
  // Two one-sided tests: only one can be wrong about a given change, so each gets the look's whole alpha.
  const equivalence = sameLooks.length > 0 ? changeAt((2 * SAME_ALPHA) / 2 ** sameLooks.length) : undefined
  if (equivalence?.verdict === 'same') return equivalence
  // The interval is approximate, so a third of the alpha is left as a safety margin.
  const change = changeAt(((2 / 3) * RUN_ALPHA) / LOOKS.length / compared)
  return change.verdict === 'same' ? { ...change, verdict: 'unsure' } : change
}

/** The verdict is `same` because the code is. The 95% interval only describes the measurements. */
function sameCodeChange(costs: PairCosts[]): Change {
  const { centre, error, margin } = ratioEstimate(costs, 0.05)
  const usualError = PROCESS_NOISE * Math.sqrt(2 / costs.length)
  const width = costs.length > FIRST_LOOK ? margin : Z_95 * Math.max(usualError, error || 0)
  return {
    ...changeFromInterval(centre, { low: centre - width, high: centre + width }, 0, 0),
    verdict: 'same',
    sameCode: true,
  }
}

/** If both sides ran the same code, the verdict is `same` unless the measurements prove a change. */
export function pairedChange(costs: PairCosts[], rules: VerdictRules): Change {
  const measured = rules.sameCode && costs.length < FIRST_LOOK ? undefined : measuredChange(costs, rules)
  const useMeasured = measured && (!rules.sameCode || measured.verdict === 'slower' || measured.verdict === 'faster')
  return { ...(useMeasured ? measured : sameCodeChange(costs)), pairs: costs.length }
}
