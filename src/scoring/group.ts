// Measures the members of a group in the same rounds.

import { closeCalls } from '../results/rank.ts'
import { groupBy } from '../results/sections.ts'
import { rounded } from '../results/summarise.ts'
import { type Benchmark, hasDefaultSize } from '../timing/benchmark.ts'
import type { Scored } from './outcome.ts'
import { measure } from './rounds/round.ts'
import { DEFAULT_FORKS, pairedRule, scoringRule } from './rounds/rules.ts'
import { costsByFork, observationsOf } from './rounds/samples.ts'
import type { Resources, Series } from './rounds/series.ts'
import { scoreOfForks } from './score.ts'

/** The total forks per member after each step of a rematch. It stops early once no ranks are close. */
const REMATCH_LOOKS = [1, 2, 4].map((factor) => factor * DEFAULT_FORKS)
/** A member gets no rematch if its forks take longer than this each. */
const QUICK_MS = 1000

type Member = { series: Series; scored: Scored }

function asRival(member: Member) {
  return { ...member.scored.measured, member, allocates: !!member.series.plan?.estimate?.allocates }
}

const mayRematch = ({ benchmark, durationMs, runs }: Series) =>
  benchmark.forks === 'auto' && hasDefaultSize(benchmark) && durationMs < QUICK_MS * runs.length

/**
 * Members warm up for different times, which alone can put identical allocating bodies 20% apart. So close members are
 * measured again like base and head: with the same calls and heap size. This affects ranks, never scores.
 */
async function rematch(
  members: Member[],
  seriesOf: (benchmark: Benchmark) => Series,
  resources: Resources,
): Promise<void> {
  const closeAmong = (some: Member[]) => closeCalls(some.map(asRival)).map(({ member }) => member)
  const close = closeAmong(members).filter(({ series }) => mayRematch(series))
  const again = close.map(({ series }) => seriesOf(series.benchmark))
  for (const forks of close.length > 1 ? REMATCH_LOOKS : []) {
    await measure(again, pairedRule(forks, again), resources)
    if (again.some(({ failure }) => failure)) break
    const costs = costsByFork(again)
    for (const [index, { scored }] of close.entries()) scored.measured.rematchCosts = costs[index]?.map(rounded)
    if (closeAmong(close).length === 0) break
  }
  for (const [index, { scored }] of close.entries()) scored.durationMs += again[index]?.durationMs ?? 0
}

/** Scores each member that has not failed, and records its cost per call while interleaved with the others. */
export async function scoreTogether(
  group: Series[],
  forRematch: (benchmark: Benchmark) => Series,
  resources: Resources,
): Promise<Map<Series, Scored>> {
  await measure(group, scoringRule, resources)
  const succeeded = group.filter(({ failure }) => !failure)
  const costs = costsByFork(succeeded)
  const members = succeeded.map((series, index) => {
    const scored = scoreOfForks(series.benchmark, observationsOf(series), series.durationMs)
    if (succeeded.length > 1) scored.measured.turnCosts = costs[index]?.map(rounded)
    return { series, scored }
  })
  const byRuntime = groupBy(members, ({ series }) => series.benchmark.runtime)
  for (const ranked of byRuntime.values()) await rematch(ranked, forRematch, resources)
  return new Map(members.map(({ series, scored }) => [series, scored]))
}
