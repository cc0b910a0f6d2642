import { standardError } from '../stats/basics.ts'
import { trimmedMeanInterval } from '../stats/intervals.ts'
import { criticalT } from '../stats/student-t.ts'
import { type BenchmarkResult, hasWarning, isCompleted, type Measured, type Rank } from './model.ts'
import { CODE_PLACEMENT_NS, MOST_DISTURBANCE } from './noise.ts'
import { groupBy, isRanked, sectionKey } from './sections.ts'
import { rounded } from './summarise.ts'

/** The least that equal code differs by, as a share, when sampled in turns and when sampled one after the other. */
const LEAST_NOISE = { inTurns: 0.03, inSequence: 0.05 }

/** A close call is looked at up to three times. At this level for each look, all three together err 5% of the time (Pocock). */
const ALPHA_PER_LOOK = 0.022
/** A tie is a close call while it could hide a ratio of this size. */
const LARGEST_HIDDEN_RATIO = 1.1
/** Equal bodies that allocate have been seen to differ by a fifth, in all their processes, with how each was warmed up. */
const HEAP_LUCK = 1.3

type Member = Measured & { interleaved?: boolean }

/** How far apart two equal bodies' scores may be, as a share of the faster. */
function noiseBetween(fast: Member, slow: Member, inCycles: boolean): number {
  if (hasWarning(slow, 'noisy') && !hasWarning(fast, 'noisy')) return MOST_DISTURBANCE - 1
  const processes = [fast, slow].map(({ forks, forkCycles }) => ((inCycles ? forkCycles : forks) ?? []).map(Math.log))
  if (processes.every((logs) => logs.length > 1 && logs.every(Number.isFinite))) {
    const margin = criticalT(ALPHA_PER_LOOK, processes.flat().length - 2) * Math.hypot(...processes.map(standardError))
    return Math.max(LEAST_NOISE.inTurns, Math.expm1(margin))
  }
  const inTurns = fast.interleaved && slow.interleaved
  const least = inTurns ? LEAST_NOISE.inTurns : LEAST_NOISE.inSequence
  const share = (ns: number) => ns / (fast.stats.median || 1)
  if (!fast.interval || !slow.interval)
    return Math.max(least, share(fast.stats.max - fast.stats.min + slow.stats.max - slow.stats.min))
  const intervals = Math.hypot(fast.interval.high - fast.stats.median, slow.stats.median - slow.interval.low)
  // An interval says nothing of how the machine changed between two samples. Their spreads are the best sign of that.
  return Math.max(least, share(intervals), inTurns ? 0 : share(Math.hypot(fast.stats.iqr, slow.stats.iqr)))
}

/** One statistic for all scores that are set side by side: the median, unless that hides much of the cost of any. */
export const statisticFor =
  (scores: readonly Measured[]) =>
  ({ stats }: Measured): number =>
    scores.some((score) => hasWarning(score, 'rare-cost')) ? stats.mean : stats.median

/** One member's cost over another's, and the factor by which equal bodies may differ. */
type Gap = (member: Member, other: Member) => { ratio: number; factor: number }

/** The processes of a lane have met the same machine, whatever its state. */
const gapInTurns: Gap = (member, other) => {
  const key = member.rematchCosts && other.rematchCosts ? 'rematchCosts' : 'turnCosts'
  const [own = [], others = []] = [member[key], other[key]]
  const logs = own.slice(0, others.length).map((cost, lane) => Math.log(cost / (others[lane] as number)))
  const { centre, high } = trimmedMeanInterval(logs, ALPHA_PER_LOOK)
  return { ratio: Math.exp(centre), factor: Math.max(1 + LEAST_NOISE.inTurns, Math.exp(high - centre)) }
}

function gapInScores(members: readonly Member[]): Gap {
  // The clock rate wanders from one member to the next, and cycles do not.
  const inCycles = members.every(({ cycles, stats }) => cycles && stats.median > 0)
  const timeOf = statisticFor(members)
  const cost = (member: Member) => timeOf(member) * (inCycles ? (member.cycles as number) / member.stats.median : 1)
  return (member, other) => ({ ratio: cost(member) / cost(other), factor: 1 + noiseBetween(other, member, inCycles) })
}

interface Standing<T> {
  member: T
  isBest: boolean
  /** Over the best member, unless that scores 0. */
  ratio: number | null
  ties: boolean
  /** The largest ratio that the processes leave possible is more than a tie should hide. */
  isOpen: boolean
}

/** One that does not do its work is left out, unless none does; fewer than two have no standing. */
function standingsOf<T extends Member>(all: readonly T[]): Standing<T>[] {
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
    // One that had no part in a rematch had lost to the best of that time, who may be another now.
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
  const standings = standingsOf(all)
  const shared = standings.some(({ isBest, ties }) => !isBest && ties)
  // A member's own score may be of another statistic, or of another state of the machine, than its turns. So one score sets
  // the scale for all: that of the fastest which was not disturbed.
  const inOrder = standings.filter(({ ratio }) => ratio).sort((a, b) => Number(a.ratio) - Number(b.ratio))
  const reference = inOrder.find(({ member }) => !hasWarning(member, 'noisy')) ?? inOrder[0]
  const timeOf = statisticFor(standings.map(({ member }) => member))
  const scale = reference && timeOf(reference.member) / Number(reference.ratio)
  return new Map(
    standings.map(({ member, ratio, ties }) => {
      const time = rounded(scale && ratio ? scale * ratio : timeOf(member))
      return [member, { ratio, verdict: !ties ? 'slower' : shared ? 'tie' : 'fastest', time }]
    }),
  )
}

/** The time that a report shows beside a score's rank. */
export const rankedTime = ({ stats, rank }: Measured & { rank?: Rank | undefined }): number =>
  rank?.time ?? stats.median

/** The members whose ranks are in doubt, and the best with them. */
export function closeCalls<T extends Member & { allocates: boolean }>(all: readonly T[]): T[] {
  const mayBeLuck = ({ member, ratio }: Standing<T>) =>
    member.allocates && !member.rematchCosts && (ratio ?? 1) < HEAP_LUCK
  const close = standingsOf(all).filter((one) => one.isBest || (one.ties && one.isOpen) || mayBeLuck(one))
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
