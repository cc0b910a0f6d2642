// Measures the members of a group in the same rounds.

import { closeCalls } from '../results/rank.ts'
import { groupBy } from '../results/sections.ts'
import { rounded } from '../results/summarise.ts'
import { type Benchmark, hasDefaultSize } from '../timing/benchmark.ts'
import type { Scored } from './outcome.ts'
import { measure } from './rounds/round.ts'
import { comparing, DEFAULT_FORKS, scoring } from './rounds/rules.ts'
import { costsByFork, observationsOf } from './rounds/samples.ts'
import type { Resources, Series } from './rounds/series.ts'
import { scoreOfForks } from './score.ts'

/** The total forks per member after each step of a rematch. It stops early once no ranks are close. */
const REMATCH_LOOKS = [1, 2, 4].map((factor) => factor * DEFAULT_FORKS)
/** A member gets no rematch if its forks take longer than this each. */
const QUICK_MS = 1000

const mayRematch = ({ benchmark, durationMs, runs }: Series) =>
  benchmark.forks === 'auto' && hasDefaultSize(benchmark) && durationMs < QUICK_MS * runs.length

/**
 * Members warm up for different times, which alone can put identical allocating bodies 20% apart. So close members are
 * measured again like base and head: with the same calls and heap size. This affects ranks, never scores.
 */
async function rematch(
  members: [Series, Scored][],
  seriesOf: (benchmark: Benchmark) => Series,
  resources: Resources,
): Promise<void> {
  const standing = (some: [Series, Scored][]) =>
    some.map((member) => ({ ...member[1].measured, member, allocates: !!member[0].plan?.estimate?.allocates }))
  const close = closeCalls(standing(members)).flatMap(({ member }) => (mayRematch(member[0]) ? [member] : []))
  const again = close.map(([{ benchmark }]) => seriesOf(benchmark))
  for (const forks of close.length > 1 ? REMATCH_LOOKS : []) {
    await measure(again, comparing(forks, again), resources)
    if (again.some(({ failure }) => failure)) break
    for (const [index, costs] of costsByFork(again).entries())
      (close[index] as [Series, Scored])[1].measured.rematchCosts = costs.map(rounded)
    if (closeCalls(standing(close)).length === 0) break
  }
  for (const [index, [, scored]] of close.entries()) scored.durationMs += again[index]?.durationMs ?? 0
}

/** Scores each member that has not failed, and records its cost per call while interleaved with the others. */
export async function scoreTogether(
  group: Series[],
  forRematch: (benchmark: Benchmark) => Series,
  resources: Resources,
): Promise<Map<Series, Scored>> {
  await measure(group, scoring, resources)
  const succeeded = group.filter(({ failure }) => !failure)
  const members = costsByFork(succeeded).map((costs, index): [Series, Scored] => {
    const series = succeeded[index] as Series
    const scored = scoreOfForks(series.benchmark, observationsOf(series), series.durationMs)
    if (succeeded.length > 1) scored.measured.turnCosts = costs.map(rounded)
    return [series, scored]
  })
  for (const ranked of groupBy(members, ([{ benchmark }]) => benchmark.runtime).values())
    await rematch(ranked, forRematch, resources)
  return new Map(members)
}
