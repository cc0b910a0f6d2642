import { rounded } from '../results/summarise.ts'
import { ascending, median, quantile } from '../stats/basics.ts'
import type { Totals } from './callgrind.ts'

export interface Count {
  /** Per call. */
  instructions: number
  /** How far the typical windows lie apart, as a share of the count. */
  spread: number
  systemCalls: number
}

/** Below this many instructions, a spread is taken as a share of this many: an empty body has no share. */
const LEAST_COUNT = 1

/**
 * `windows` are the body's and the empty loop's in turns, of `calls` calls each. A collection or a compilation only
 * ever adds to a window, so the median leaves them out, and the spread is read below it.
 */
export function countOf(windows: Totals[], calls: number): Count {
  const perCall = (field: keyof Totals) => {
    const of = (side: number) => windows.filter((_, index) => index % 2 === side).map((totals) => totals[field])
    const empty = median(of(1))
    return ascending(of(0).map((total) => Math.max(0, total - empty) / calls))
  }
  const counts = perCall('instructions')
  const instructions = quantile(counts, 0.5)
  return {
    instructions: Math.round(instructions * 100) / 100,
    spread: rounded((instructions - quantile(counts, 0.125)) / Math.max(instructions, LEAST_COUNT)),
    systemCalls: median(perCall('systemCalls')),
  }
}
