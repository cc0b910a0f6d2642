// The change between two counts of instructions.
import type { Change, Measured } from '../results/model.ts'
import { changeFromInterval } from './verdict.ts'

export const JUDGED_BY_TIME = 'judged by time, for want of two reliable counts'

/** The relative difference that memory layout alone can cause between two counts of unchanged code. */
const COUNT_NOISE = 0.002
/** Every count includes about one instruction of loop overhead. */
const LOOP_INSTRUCTIONS = 1

/** Compares two instruction counts, which may come from different machines or runs. */
export function countedChange(
  old: number,
  baseSpread: number,
  now: Pick<Measured, 'instructions' | 'instructionSpread'>,
  threshold: number,
): Change {
  const { instructions = 0, instructionSpread = 0 } = now
  const [before, after] = [old, instructions].map((count) => Math.max(count, LOOP_INSTRUCTIONS)) as [number, number]
  const centre = Math.log(after / before)
  const margin = Math.hypot(COUNT_NOISE, baseSpread, instructionSpread)
  const change = changeFromInterval(centre, { low: centre - margin, high: centre + margin }, threshold, after)
  return { ...change, old, new: instructions, unit: 'instructions' }
}
