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

/** Ranks alternatives by median. Fewer than two get no rank. */
export function rankAlternatives(members: readonly CompletedBenchmark[]): Map<CompletedBenchmark, Rank> {
  if (members.length < 2) return new Map()
  const best = members.reduce((a, b) => (b.stats.median < a.stats.median ? b : a))
  const ties = (member: CompletedBenchmark) =>
    member.stats.median - best.stats.median <= noiseBetween(best, member) + CODE_PLACEMENT_NS
  const shared = members.some((member) => member !== best && ties(member))
  return new Map(
    members.map((member) => {
      const ratio = best.stats.median > 0 ? rounded(member.stats.median / best.stats.median) : null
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
