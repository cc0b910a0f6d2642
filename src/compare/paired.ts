// Compares the base with the head, in pairs of fresh processes. The head's give the score too, where they can.
import { type Benchmark, timesFirstCall } from '../engine/benchmark.ts'
import { isTimeout } from '../engine/limits/time-limit.ts'
import { realClock } from '../engine/machine/clock.ts'
import { disturbedShareOf } from '../engine/observations.ts'
import { PROCESSES } from '../measure/rules.ts'
import { observationsOf } from '../measure/samples.ts'
import type { Series } from '../measure/series.ts'
import { type Explanation, isOfMachine, type Measured } from '../results/model.ts'
import { quantilesOf } from '../results/summarise.ts'
import type { Pairing, Scored, Surroundings, TimedPairing, Unpaired } from '../run/outcome.ts'
import type { Scorer } from '../run/scorer.ts'
import type { NotFound } from '../sides/find-side.ts'
import { reasonFrom } from '../sides/trial-run.ts'
import { mean } from '../stats/basics.ts'
import { warningsOf } from '../warnings/index.ts'
import { answersOf, differentResult } from './answers.ts'
import { cachedResult } from './cached-result.ts'
import type { Matched, Sides } from './sides.ts'
import { BaseError, explain, type PairedSettings, type Pairs, pairsFor, rulesFor } from './take-pairs.ts'
import { isTooSlow, throwIfSlower } from './too-slow.ts'
import { pairedChange } from './verdict.ts'

const READS_EARLIER = 'It needs what an earlier benchmark leaves, and each side runs alone.'
/** A smaller change is lost among the ticks of two profiles. */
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
    oldWarnings: warningsOf(observationsOf(base)).filter((warning) => !isOfMachine(warning)),
    quantiles: { old: shapeOf(base), new: shapeOf(head) },
    unpinned: head.runs.some(({ unpinned }) => unpinned) && !timesFirstCall(benchmark),
    disturbed: disturbedShareOf([base, head].flatMap(observationsOf)) > 1 / 2,
    caveats: [...match.caveats],
    differences: match.differences.names,
  }
  const change = pairedChange(costs, rules.sameCode ? rules : { ...rules, compared: 1 })
  if (change.verdict === 'slower' && !timesFirstCall(benchmark))
    pairing.explanation = await explain(
      benchmark,
      match,
      mean(costs.map((pair) => pair.head)),
      change,
      pairing.caveats,
      settings,
    )
  return pairing
}

export async function compareByTime(
  benchmark: Benchmark,
  match: Matched | NotFound,
  { signal }: Surroundings,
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
  /** If the benchmark itself is at fault, scoring it fails too. That is not tried after a timeout. */
  const withoutPairs = async ({ headFailure, ...pairing }: NotFound) => {
    if (isTimeout(headFailure?.thrown)) throw headFailure?.thrown
    return finish(await scorer.score(benchmark, alone), pairing)
  }
  if ('unpaired' in match) return withoutPairs(match)
  const { base, head } = match
  const ofHead = (thrown: unknown) => {
    const reason = reasonFrom(thrown, head.side)
    const headFailure = { thrown, reason, undeclared: false }
    return withoutPairs({
      unpaired: `The head failed beside the base: ${reason}`,
      isNew: false,
      ofHead: true,
      headFailure,
    })
  }
  if (isTooSlow(head)) await throwIfSlower(benchmark, match, comparison)
  if (base.failure) return withoutPairs({ unpaired: base.failure.reason, isNew: false, headFailure: head.failure })
  if (head.failure) return ofHead(head.failure.thrown)
  let pairs: Pairs
  try {
    pairs = await pairsFor(benchmark, match, comparison, signal)
  } catch (error) {
    if (error instanceof BaseError) return withoutPairs(await unpaired(benchmark, reasonFrom(error, base.side), sides))
    if (isTimeout(error)) await throwIfSlower(benchmark, match, comparison)
    return ofHead(error)
  }
  const after = observationsOf(pairs.head)
  // The slower side has sized the warm-up and the samples, which may be too short for a far quicker head.
  const ratio = mean(pairs.costs.map(({ base, head }) => head / base))
  const fitsHead = ratio > 1 / 2
  const scored = await (fitsHead ? scorer.scoreFrom(after, benchmark, alone) : scorer.score(benchmark, alone))
  if (scorer.hasReadEarlier(benchmark, after)) return finish(scored, await unpaired(benchmark, READS_EARLIER, sides))
  // Two processes that return one of two values at random would often seem to agree.
  const warning = pairs.costs.length >= PROCESSES && differentResult(answersOf(pairs.base), answersOf(pairs.head))
  const cached = await cachedResult(benchmark, match, ratio)
  scored.measured.warnings.push(...[warning || [], cached ?? []].flat())
  return finish(scored, await pairingOf(benchmark, match, pairs, comparison))
}

/** The pairing of a benchmark whose two sides have been counted, so that no pair need run. */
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
  let explanation: Explanation | undefined
  if (ratio > PROFILE_RESOLUTION)
    explanation = await explain(benchmark, match, measured.stats.median, { ratio, low: ratio }, caveats, comparison)
  else if (explainIn && ratio > 1 + threshold / 100) caveats.push('the change is too small for a time profile to place')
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
