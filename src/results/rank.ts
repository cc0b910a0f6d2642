import { standardError } from '../stats/basics.ts'
import { trimmedMeanInterval } from '../stats/intervals.ts'
import { criticalT } from '../stats/student-t.ts'
import { type BenchmarkResult, hasWarning, isCompleted, type Measured, type Rank } from './model.ts'
import { CODE_PLACEMENT_NS, MAX_DISTURBANCE } from './noise.ts'
import { groupBy, isRanked, sectionKey } from './sections.ts'
import { rounded } from './summarise.ts'

/** The relative noise floor between identical bodies, when interleaved and when sampled one after the other. */
const MIN_NOISE = { inTurns: 0.03, inSequence: 0.05 }

/** A close call is tested up to three times. This alpha per test gives 5% overall (Pocock's boundary). */
const ALPHA_PER_LOOK = 0.022
/** A tie is a close call while its interval still allows a ratio this large. */
const LARGEST_HIDDEN_RATIO = 1.1
/** Identical bodies that allocate can differ by 20% in all their forks, depending on how each was warmed up. */
const HEAP_NOISE_FACTOR = 1.3

type Member = Measured & { interleaved?: boolean }

/** How far apart the scores of two identical bodies may be, as a fraction of the faster. */
function noiseBetween(fast: Member, slow: Member, inCycles: boolean): number {
  if (hasWarning(slow, 'noisy') && !hasWarning(fast, 'noisy')) return MAX_DISTURBANCE - 1
  const processes = [fast, slow].map(({ forks, forkCycles }) => ((inCycles ? forkCycles : forks) ?? []).map(Math.log))
  if (processes.every((logs) => logs.length > 1 && logs.every(Number.isFinite))) {
    const margin = criticalT(ALPHA_PER_LOOK, processes.flat().length - 2) * Math.hypot(...processes.map(standardError))
    return Math.max(MIN_NOISE.inTurns, Math.expm1(margin))
  }
  const inTurns = fast.interleaved && slow.interleaved
  const least = inTurns ? MIN_NOISE.inTurns : MIN_NOISE.inSequence
  const share = (ns: number) => ns / (fast.stats.median || 1)
  if (!fast.interval || !slow.interval)
    return Math.max(least, share(fast.stats.max - fast.stats.min + slow.stats.max - slow.stats.min))
  const intervals = Math.hypot(fast.interval.high - fast.stats.median, slow.stats.median - slow.interval.low)
  // An interval does not capture drift between two samples taken in sequence. Their IQRs are the best estimate of it.
  return Math.max(least, share(intervals), inTurns ? 0 : share(Math.hypot(fast.stats.iqr, slow.stats.iqr)))
}

/** One statistic for all scores being compared: the median, or the mean if any has a `rare-cost` warning. */
export const statisticFor =
  (scores: readonly Measured[]) =>
  ({ stats }: Measured): number =>
    scores.some((score) => hasWarning(score, 'rare-cost')) ? stats.mean : stats.median

/** The cost ratio of `member` to `other`, and the factor by which identical bodies may differ. */
type Gap = (member: Member, other: Member) => { ratio: number; factor: number }

/** A paired comparison: forks with the same index took turns, so they ran under the same machine conditions. */
const gapInTurns: Gap = (member, other) => {
  const key = member.rematchCosts && other.rematchCosts ? 'rematchCosts' : 'turnCosts'
  const [own = [], others = []] = [member[key], other[key]]
  const logs = own.slice(0, others.length).map((cost, forkIndex) => Math.log(cost / (others[forkIndex] as number)))
  const { centre, high } = trimmedMeanInterval(logs, ALPHA_PER_LOOK)
  return { ratio: Math.exp(centre), factor: Math.max(1 + MIN_NOISE.inTurns, Math.exp(high - centre)) }
}

function gapInScores(members: readonly Member[]): Gap {
  // The clock rate drifts between members, which affects times but not cycles.
  const inCycles = members.every(({ cycles, stats }) => cycles && stats.median > 0)
  const timeOf = statisticFor(members)
  const cost = (member: Member) => timeOf(member) * (inCycles ? (member.cycles as number) / member.stats.median : 1)
  return (member, other) => ({ ratio: cost(member) / cost(other), factor: 1 + noiseBetween(other, member, inCycles) })
}

interface Placing<T> {
  member: T
  isBest: boolean
  /** Its cost over the best member's; null if that scores 0. */
  ratio: number | null
  ties: boolean
  /** The interval's upper bound is too high to accept a tie. */
  isOpen: boolean
}

/** Excludes members whose work was skipped or not timed, unless that is all of them. Empty for fewer than two. */
function placingsOf<T extends Member>(all: readonly T[]): Placing<T>[] {
  const working = all.filter(
    (member) => !hasWarning(member, 'optimized-away', 'lazy-result', 'not-awaited', 'spent-input'),
  )
  const members = working.length > 0 ? working : all
  if (members.length < 2) return []
  const tookTurns = members.every(({ turnCosts = [] }) => turnCosts.length > 1 && turnCosts.every((cost) => cost > 0))
  const gapOf = tookTurns ? gapInTurns : gapInScores(members)
  const timeOf = statisticFor(members)
  const rematched = members.filter(({ rematchCosts }) => rematchCosts)
  const best = (rematched.length > 0 ? rematched : members).reduce((a, b) => (gapOf(b, a).ratio < 1 ? b : a))
  const placement = CODE_PLACEMENT_NS / timeOf(best)
  return members.map((member) => {
    const { ratio, factor } = gapOf(member, best)
    // A member that was not re-measured lost to the earlier best, which may have changed, so check all that were.
    const rivals = member.rematchCosts ? [best] : [best, ...rematched]
    const keepsUp = rivals.map((rival) => gapOf(member, rival)).every((gap) => gap.ratio <= gap.factor + placement)
    return {
      member,
      isBest: member === best,
      ratio: Number.isFinite(ratio) ? rounded(ratio) : null,
      ties: timeOf(best) > 0 ? keepsUp : timeOf(member) <= CODE_PLACEMENT_NS,
      isOpen: (ratio - placement) * factor > LARGEST_HIDDEN_RATIO + placement,
    }
  })
}

export function rankAlternatives<T extends Member>(all: readonly T[]): Map<T, Rank> {
  const placings = placingsOf(all)
  const shared = placings.some(({ isBest, ties }) => !isBest && ties)
  // A member's own score may use another statistic, or reflect other machine conditions, than its interleaved turns.
  // So all times are scaled from one score: that of the fastest undisturbed member.
  const fastestFirst = placings.filter(({ ratio }) => ratio).sort((a, b) => Number(a.ratio) - Number(b.ratio))
  const reference = fastestFirst.find(({ member }) => !hasWarning(member, 'noisy')) ?? fastestFirst[0]
  const timeOf = statisticFor(placings.map(({ member }) => member))
  const scale = reference && timeOf(reference.member) / Number(reference.ratio)
  return new Map(
    placings.map(({ member, ratio, ties }) => {
      const time = rounded(scale && ratio ? scale * ratio : timeOf(member))
      return [member, { ratio, verdict: !ties ? 'slower' : shared ? 'tie' : 'fastest', time }]
    }),
  )
}

/** The time that a report shows beside a score's rank. */
export const rankedTime = ({ stats, rank }: Measured & { rank?: Rank | undefined }): number =>
  rank?.time ?? stats.median

/** The members whose ranks are in doubt, plus the best one. */
export function closeCalls<T extends Member & { allocates: boolean }>(all: readonly T[]): T[] {
  const mayBeHeapNoise = ({ member, ratio }: Placing<T>) =>
    member.allocates && !member.rematchCosts && (ratio ?? 1) < HEAP_NOISE_FACTOR
  const close = placingsOf(all).filter((one) => one.isBest || (one.ties && one.isOpen) || mayBeHeapNoise(one))
  return close.length > 1 ? close.map(({ member }) => member) : []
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
