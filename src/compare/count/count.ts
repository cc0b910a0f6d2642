import { rounded } from '../../results/summarise.ts'
import { ascending, median, quantile, sum } from '../../stats/basics.ts'
import type { CountPlan } from '../../timing/sampling/windows.ts'
import type { Totals } from './callgrind.ts'

export interface Count {
  /** Per call. */
  instructions: number
  /** The spread between the windows' counts, as a fraction of the count. */
  spread: number
  systemCalls: number
}

/** The smallest denominator for the relative spread, since an empty body's count is 0. */
const MIN_COUNT = 1

/** If the long run costs this factor more per call than usual, the cause is a rare cost, not a late compilation. */
const RARE_COST = 1.02

/**
 * `all` alternates windows of the body and of the empty loop, and ends with the long windows. A JIT compilation only
 * ever adds to a window, so the median excludes it, and the spread is taken from the windows below the median.
 */
export function countOf(all: Totals[], { calls, windows: count, longCalls }: CountPlan): Count {
  const [windows, long] = [all.slice(0, 2 * count), all.slice(2 * count)]
  const perCall = (field: keyof Totals) => {
    const of = (side: number) => windows.filter((_, index) => index % 2 === side).map((totals) => totals[field])
    const empty = median(of(1))
    return ascending(of(0).map((total) => Math.max(0, total - empty) / calls))
  }
  const counts = perCall('instructions')
  const usual = quantile(counts, 0.5)
  const loopCost = median(windows.filter((_, index) => index % 2).map((totals) => totals.instructions)) / calls
  const whole = longCalls ? sum(long.map((totals) => totals.instructions)) / longCalls - loopCost : 0
  const instructions = whole > RARE_COST * usual ? whole : usual
  return {
    instructions: Math.round(instructions * 100) / 100,
    spread: rounded((usual - quantile(counts, 0.125)) / Math.max(usual, MIN_COUNT)),
    systemCalls: median(perCall('systemCalls')),
  }
}
