import { growthOrder, MIN_SIZES } from '../stats/growth.ts'
import { type BenchmarkResult, type CompletedBenchmark, type Growth, isCompleted } from './model.ts'
import { rankAlternatives, statisticFor } from './rank.ts'
import { fileKey, groupBy } from './sections.ts'

const sizeOf = (result: CompletedBenchmark) => Number(result.case)

function pointOf(result: CompletedBenchmark) {
  const { interval, stats } = result
  const margin = interval ? (interval.high - interval.low) / 2 / stats.median : 0
  return { size: sizeOf(result), time: statisticFor([result])(result), margin }
}

/** Ties are skipped, so a crossing lies between the nearest sizes that have a clear winner. */
function crossingsOf(one: CompletedBenchmark[], other: CompletedBenchmark[]): Growth['crossings'] {
  const wins = one.flatMap((result) => {
    const rival = other.find((candidate) => sizeOf(candidate) === sizeOf(result))
    const ranks = [...rankAlternatives(rival ? [result, rival] : [])]
    const rankedAs = (verdict: string) => ranks.find(([, rank]) => rank.verdict === verdict)?.[0]
    const [faster, slower] = [rankedAs('fastest'), rankedAs('slower')]
    return faster && slower ? { faster: faster.name, slower: slower.name, size: sizeOf(result) } : []
  })
  return wins.slice(1).flatMap(({ faster, slower, size }, index) => {
    const before = wins[index] as (typeof wins)[number]
    return before.faster === faster ? [] : { faster, slower, from: before.size, to: size }
  })
}

/** How each benchmark's time scales, for every `group.each` over three or more sizes. */
export function growthOf(benchmarks: readonly BenchmarkResult[]): Growth[] {
  const sized = benchmarks.filter(isCompleted).filter(({ series, stats }) => series && stats.median > 0)
  const bySeries = groupBy(sized, (result) => fileKey(result) + result.series?.first + (result.runtime ?? ''))
  return [...bySeries.values()].flatMap((members) => {
    const curves = [...groupBy(members, ({ name }) => name).values()]
      .map((curve) => curve.toSorted((a, b) => sizeOf(a) - sizeOf(b)))
      .filter((curve) => curve.length >= MIN_SIZES && new Set(curve.map(sizeOf)).size === curve.length)
    const { project, file, series, runtime } = members[0] as CompletedBenchmark
    if (curves.length === 0) return []
    return {
      project,
      file,
      name: (runtime ? `[${runtime}] ` : '') + (series?.name ?? '').replace(/%[sdifjo]/g, 'n'),
      curves: curves.map((curve) => ({
        name: curve[0]?.name ?? '',
        points: curve.map((result) => ({ size: sizeOf(result), median: result.stats.median })),
        growth: growthOrder(curve.map(pointOf)),
      })),
      crossings: curves.flatMap((one, index) => curves.slice(index + 1).flatMap((other) => crossingsOf(one, other))),
    }
  })
}
