// Measures the members of a group in the same rounds.
import { type Benchmark, hasDefaultSize } from '../engine/benchmark.ts'
import { measure } from '../measure/round.ts'
import { comparing, PROCESSES, scoring } from '../measure/rules.ts'
import { costsByLane, observationsOf } from '../measure/samples.ts'
import type { Series, Venue } from '../measure/series.ts'
import { closeCalls } from '../results/rank.ts'
import { groupBy } from '../results/sections.ts'
import { rounded } from '../results/summarise.ts'
import type { Scored } from './outcome.ts'
import { freshScoreOf } from './score.ts'

/** The processes that each member has had at each look of a rematch. */
const REMATCH_LOOKS = [1, 2, 4].map((factor) => factor * PROCESSES)
/** There is no rematch where a process takes longer than this. */
const QUICK_MS = 1000

const mayRematch = ({ benchmark, durationMs, runs }: Series) =>
  benchmark.forks === 'auto' && hasDefaultSize(benchmark) && durationMs < QUICK_MS * runs.length

/**
 * Each member has warmed up for as long as it needed, and equal bodies that allocate can differ by a fifth for that alone.
 * So those that are close are compared as two sides are: with the same calls, and heaps of one size. That moves no score.
 */
async function rematch(
  members: [Series, Scored][],
  seriesOf: (benchmark: Benchmark) => Series,
  venue: Venue,
): Promise<void> {
  const standing = (some: [Series, Scored][]) =>
    some.map((member) => ({ ...member[1].measured, member, allocates: !!member[0].plan?.estimate?.allocates }))
  const close = closeCalls(standing(members)).flatMap(({ member }) => (mayRematch(member[0]) ? [member] : []))
  const again = close.map(([{ benchmark }]) => seriesOf(benchmark))
  for (const lanes of close.length > 1 ? REMATCH_LOOKS : []) {
    await measure(again, comparing(lanes, again), venue)
    if (again.some(({ failure }) => failure)) break
    for (const [index, costs] of costsByLane(again).entries())
      (close[index] as [Series, Scored])[1].measured.rematchCosts = costs.map(rounded)
    if (closeCalls(standing(close)).length === 0) break
  }
  for (const [index, [, scored]] of close.entries()) scored.durationMs += again[index]?.durationMs ?? 0
}

/** Gives the score of each member that has not failed, with what its calls cost in turns with the others. */
export async function scoreTogether(
  group: Series[],
  forRematch: (benchmark: Benchmark) => Series,
  venue: Venue,
): Promise<Map<Series, Scored>> {
  await measure(group, scoring, venue)
  const sound = group.filter(({ failure }) => !failure)
  const members = costsByLane(sound).map((costs, index): [Series, Scored] => {
    const series = sound[index] as Series
    const scored = freshScoreOf(series.benchmark, observationsOf(series), series.durationMs)
    if (sound.length > 1) scored.measured.turnCosts = costs.map(rounded)
    return [series, scored]
  })
  for (const ranked of groupBy(members, ([{ benchmark }]) => benchmark.runtime).values())
    await rematch(ranked, forRematch, venue)
  return new Map(members)
}
