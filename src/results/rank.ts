import { type BenchmarkResult, type CompletedBenchmark, isCompleted, type Rank } from './model.ts'
import { CODE_PLACEMENT_NS } from './noise.ts'
import { groupBy, isRanked, sectionKey } from './sections.ts'
import { rounded } from './summarise.ts'

/** The least that equal code differs by, as a share, when sampled in turns and when sampled one after the other. */
const LEAST_NOISE = { inTurns: 0.03, inSequence: 0.05 }

const tookTurns = (a: CompletedBenchmark, b: CompletedBenchmark) =>
  [a, b].every(({ interleaved, interval }) => interleaved || interval?.from === 'processes')

function noiseBetween(fast: CompletedBenchmark, slow: CompletedBenchmark): number {
  const inTurns = tookTurns(fast, slow)
  const least = fast.stats.median * (inTurns ? LEAST_NOISE.inTurns : LEAST_NOISE.inSequence)
  if (!fast.interval || !slow.interval)
    return Math.max(least, fast.stats.max - fast.stats.min + slow.stats.max - slow.stats.min)
  const intervals = Math.hypot(fast.interval.high - fast.stats.median, slow.stats.median - slow.interval.low)
  if (inTurns) return Math.max(least, intervals)
  // An interval says nothing of how the machine changed between two samples. Their spreads are the best sign of that.
  return Math.max(least, intervals, Math.hypot(fast.stats.iqr, slow.stats.iqr))
}

const hasWarning = ({ warnings }: CompletedBenchmark, ...codes: string[]) =>
  warnings.some(({ code }) => codes.includes(code))

/** What a member is ranked by: its median, unless that hides much of the cost. */
export const rankedTime = (member: CompletedBenchmark): number =>
  hasWarning(member, 'rare-cost') ? member.stats.mean : member.stats.median

/** Ranks alternatives. One that does not do its work is left out, unless none does; fewer than two get no rank. */
export function rankAlternatives(all: readonly CompletedBenchmark[]): Map<CompletedBenchmark, Rank> {
  const working = all.filter((member) => !hasWarning(member, 'optimized-away', 'lazy-result', 'not-awaited'))
  const members = working.length > 0 ? working : all
  if (members.length < 2) return new Map()
  const best = members.reduce((a, b) => (rankedTime(b) < rankedTime(a) ? b : a))
  const ties = (member: CompletedBenchmark) =>
    rankedTime(member) - rankedTime(best) <= noiseBetween(best, member) + CODE_PLACEMENT_NS
  const shared = members.some((member) => member !== best && ties(member))
  return new Map(
    members.map((member) => {
      const ratio = rankedTime(best) > 0 ? rounded(rankedTime(member) / rankedTime(best)) : null
      const verdict = !ties(member) ? 'slower' : shared ? 'tie' : 'fastest'
      return [member, { ratio, verdict }]
    }),
  )
}

/** Copies of the results, with a rank on each one that has alternatives. */
export function withRanks(benchmarks: readonly BenchmarkResult[]): BenchmarkResult[] {
  const sections = groupBy(benchmarks.filter(isCompleted).filter(isRanked), sectionKey)
  const ranks = new Map<BenchmarkResult, Rank>(
    [...sections.values()].flatMap((members) => [...rankAlternatives(members)]),
  )
  return benchmarks.map((benchmark) => {
    const rank = ranks.get(benchmark)
    return rank ? { ...benchmark, rank } : benchmark
  })
}
