// Compares the base with the head in pairs of forks. Where possible, the head's forks also provide the score.

import { isMachineWarning, type Measured } from '../results/model.ts'
import { quantilesOf } from '../results/summarise.ts'
import type { BenchmarkContext, Pairing, Scored, TimedPairing, Unpaired } from '../scoring/outcome.ts'
import { DEFAULT_FORKS } from '../scoring/rounds/rules.ts'
import { observationsOf } from '../scoring/rounds/samples.ts'
import type { Series } from '../scoring/rounds/series.ts'
import type { Scorer } from '../scoring/scorer.ts'
import { warningsOf } from '../scoring/warnings/index.ts'
import { mean } from '../stats/basics.ts'
import { type Benchmark, timesFirstCall } from '../timing/benchmark.ts'
import { isTimeout } from '../timing/limits/time-limit.ts'
import { realClock } from '../timing/machine/clock.ts'
import { disturbedShareOf } from '../timing/observations.ts'
import { answersOf, differentResult } from './answers.ts'
import { cachedResult } from './cached-result.ts'
import { explain } from './explain.ts'
import type { Matched, Sides } from './matching.ts'
import { pairedChange } from './paired-change.ts'
import type { NotFound } from './sides/find-side.ts'
import { reasonFrom } from './sides/trial-run.ts'
import { BaseError, type PairedSettings, type Pairs, rulesFor, takePairsUntilVerdict } from './take-pairs.ts'
import { isTooSlow, throwIfSlower } from './too-slow.ts'

const READS_EARLIER = 'It needs what an earlier benchmark leaves, and each side runs alone.'
/** A smaller ratio is lost in the sampling noise of two profiles. */
const PROFILE_RESOLUTION = 1.05

export interface PairedRun extends PairedSettings {
  scorer: Scorer
  sides: Sides
}

const unpaired = async (benchmark: Benchmark, reason: string, sides: Sides): Promise<Unpaired> => ({
  unpaired: reason,
  isNew: await sides.isNew(benchmark),
})

const shapeOf = (side: Series) => quantilesOf(observationsOf(side).flatMap(({ samples }) => samples))

async function pairingOf(
  benchmark: Benchmark,
  match: Matched,
  { base, head, costs }: Pairs,
  settings: PairedSettings,
): Promise<TimedPairing> {
  const rules = rulesFor(match, settings)
  const pairing: TimedPairing = {
    costs,
    sameCode: match.differences.sameCode,
    compared: rules.compared,
    oldWarnings: warningsOf(observationsOf(base)).filter((warning) => !isMachineWarning(warning)),
    quantiles: { old: shapeOf(base), new: shapeOf(head) },
    unpinned: head.runs.some(({ unpinned }) => unpinned) && !timesFirstCall(benchmark),
    disturbed: disturbedShareOf([base, head].flatMap(observationsOf)) > 1 / 2,
    caveats: [...match.caveats],
    differences: match.differences.names,
  }
  const change = pairedChange(costs, rules.sameCode ? rules : { ...rules, compared: 1 })
  const slowdown = change.verdict === 'slower' ? { ...change, time: mean(costs.map((pair) => pair.head)) } : undefined
  pairing.explanation = await explain(benchmark, match, slowdown, pairing.caveats, settings)
  return pairing
}

export async function compareByTime(
  benchmark: Benchmark,
  match: Matched | NotFound,
  { signal }: BenchmarkContext,
  comparison: PairedRun,
): Promise<Scored> {
  const { sides, scorer } = comparison
  const start = realClock.now()
  const alone = { members: [benchmark], signal }
  const finish = (scored: Scored, pairing: Pairing): Scored => ({
    ...scored,
    pairing,
    durationMs: realClock.now() - start,
  })
  /** Scores it alone, which fails too if the benchmark itself is broken. A timeout is rethrown instead. */
  const withoutPairs = async ({ headFailure, ...pairing }: NotFound) => {
    if (isTimeout(headFailure?.thrown)) throw headFailure?.thrown
    return finish(await scorer.score(benchmark, alone), pairing)
  }
  if ('unpaired' in match) return withoutPairs(match)
  const { base, head } = match
  const ofHead = (thrown: unknown) => {
    const reason = reasonFrom(thrown, head.side)
    const headFailure = { thrown, reason, undeclared: false }
    const unpaired = `The head failed beside the base: ${reason}`
    return withoutPairs({ unpaired, isNew: false, ofHead: true, headFailure })
  }
  if (isTooSlow(head)) await throwIfSlower(benchmark, match, comparison)
  if (base.failure) return withoutPairs({ unpaired: base.failure.reason, isNew: false, headFailure: head.failure })
  if (head.failure) return ofHead(head.failure.thrown)
  let pairs: Pairs
  try {
    pairs = await takePairsUntilVerdict(benchmark, match, comparison, signal)
  } catch (error) {
    if (error instanceof BaseError) return withoutPairs(await unpaired(benchmark, reasonFrom(error, base.side), sides))
    if (isTimeout(error)) await throwIfSlower(benchmark, match, comparison)
    return ofHead(error)
  }
  const after = observationsOf(pairs.head)
  // Warm-up and samples were sized for the slower side, so they may be too short to score a much faster head.
  const ratio = mean(pairs.costs.map(({ base, head }) => head / base))
  const fitsHead = ratio > 1 / 2
  const scored = await (fitsHead ? scorer.scoreFrom(after, benchmark, alone) : scorer.score(benchmark, alone))
  if (scorer.hasReadEarlier(benchmark, after)) return finish(scored, await unpaired(benchmark, READS_EARLIER, sides))
  // With too few processes, a body that returns one of two values at random would often look deterministic.
  const warning = pairs.costs.length >= DEFAULT_FORKS && differentResult(answersOf(pairs.base), answersOf(pairs.head))
  const cached = await cachedResult(benchmark, match, ratio)
  scored.measured.warnings.push(...[warning || [], cached ?? []].flat())
  return finish(scored, await pairingOf(benchmark, match, pairs, comparison))
}

/** Compares by instruction counts, when both sides have one. No timed pairs are needed. */
export async function compareByCounts(
  benchmark: Benchmark,
  measured: Measured,
  match: Matched,
  base: { instructions: number; spread: number },
  comparison: PairedRun,
): Promise<Pairing> {
  const { sides, explainIn, threshold } = comparison
  if (measured.instructions === undefined) return unpaired(benchmark, READS_EARLIER, sides)
  const ratio = measured.instructions / base.instructions
  const cached = await cachedResult(benchmark, match, ratio)
  if (cached) measured.warnings.push(cached)
  const caveats = [...match.caveats]
  const slowdown = ratio > PROFILE_RESOLUTION ? { ratio, low: ratio, time: measured.stats.median } : undefined
  const explanation = await explain(benchmark, match, slowdown, caveats, comparison)
  if (explainIn && !slowdown && ratio > 1 + threshold / 100)
    caveats.push('the change is too small for a time profile to place')
  const { names: differences, sameCode } = match.differences
  return {
    baseInstructions: base.instructions,
    baseSpread: base.spread,
    sameCode,
    caveats,
    differences,
    explanation,
  }
}
