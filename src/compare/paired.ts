import type { Benchmark } from '../engine/benchmark.ts'
import { timesFirstCall } from '../engine/benchmark.ts'
import { realClock } from '../engine/machine/clock.ts'
import { disturbedShareOf } from '../engine/observations.ts'
import type { Gain, Measured } from '../results/model.ts'
import type { Measurer, Pairing, Scored, TimedPairing, Turn } from '../run/outcome.ts'
import type { Scorer } from '../run/scorer.ts'
import type { NotFound } from '../sides/find-side.ts'
import { reasonFrom } from '../sides/trial-run.ts'
import { mean } from '../stats/basics.ts'
import { warningsOf } from '../warnings/index.ts'
import { differentResult } from './answers.ts'
import { BaseError, type Pair } from './pair.ts'
import type { Matched, Sides } from './sides.ts'
import { explain, type PairedSettings, pairsOf, rulesFor } from './take-pairs.ts'
import { pairedChange } from './verdict.ts'

const READS_EARLIER = 'It needs what an earlier benchmark leaves, and each side runs alone.'
/** A smaller change is lost among the ticks of two profiles. */
const PROFILE_RESOLUTION = 1.05

/** Compares the base with the head, in pairs of fresh processes. The head's give the score too, where they can. */
export class Paired implements Measurer {
  readonly #scorer: Scorer
  readonly #settings: PairedSettings
  readonly #sides: Sides

  constructor(scorer: Scorer, settings: PairedSettings, sides: Sides) {
    this.#scorer = scorer
    this.#settings = settings
    this.#sides = sides
  }

  async measure(benchmark: Benchmark, { signal }: Turn): Promise<Scored> {
    const start = realClock.now()
    const match = await this.#sides.match(benchmark)
    const compared = 'unpaired' in match ? match : await this.#compare(benchmark, match)
    const processes = 'pairs' in compared ? compared.pairs.map(({ head }) => head) : []
    const scored = await this.#scorer.scoreFrom(processes, benchmark, { members: [benchmark], signal })
    let outcome = 'pairs' in compared ? compared.outcome : compared
    if ('pairs' in compared && this.#scorer.hasReadEarlier(benchmark, processes))
      outcome = await this.#unpaired(benchmark, READS_EARLIER)
    if ('pairs' in compared && 'costs' in outcome) {
      const answersOf = (side: 'base' | 'head') => compared.pairs.map((pair) => pair[side].answers)
      const warning = differentResult(answersOf('base'), answersOf('head'))
      if (warning) scored.measured.warnings.push(warning)
    }
    const pairing = { ...outcome, sha: this.#sides.comparing.base.sha }
    return { ...scored, pairing, durationMs: realClock.now() - start }
  }

  async #unpaired(benchmark: Benchmark, reason: string): Promise<NotFound> {
    return { unpaired: reason, isNew: await this.#sides.isNew(benchmark) }
  }

  async #compare(benchmark: Benchmark, match: Matched): Promise<NotFound | { pairs: Pair[]; outcome: TimedPairing }> {
    const { names: differences, sameCode } = match.differences
    const rules = rulesFor(match, this.#settings)
    let pairs: Pair[]
    try {
      pairs = await pairsOf(benchmark, match, this.#settings.assignment, rules)
    } catch (error) {
      // If the benchmark itself is at fault, scoring it fails too.
      const reason =
        error instanceof BaseError
          ? reasonFrom(error, match.base.side)
          : `The head failed beside the base: ${reasonFrom(error, match.head.side)}`
      return this.#unpaired(benchmark, reason)
    }
    const costs = pairs.map((pair) => pair.costs)
    const outcome: TimedPairing = {
      costs,
      sameCode,
      compared: rules.compared,
      oldWarnings: warningsOf(pairs.map(({ base }) => base)).filter(({ code }) => code !== 'noisy'),
      unpinned: pairs.some(({ slicing, pinned }) => slicing.oneThread && !pinned),
      disturbed: disturbedShareOf(pairs.flatMap(({ base, head }) => [base, head])) > 1 / 2,
      caveats: [...match.caveats],
      differences,
    }
    const { verdict, ratio } = pairedChange(costs, { ...rules, compared: 1 })
    if (verdict === 'slower' && !timesFirstCall(benchmark))
      outcome.gains = await explain(match, mean(costs.map(({ head }) => head)), ratio, outcome.caveats, this.#settings)
    return { pairs, outcome }
  }

  /** The pairing of a benchmark whose two sides have been counted, so that no pair need run. */
  async byCounts(
    benchmark: Benchmark,
    measured: Measured,
    match: Matched,
    base: { instructions: number; spread: number },
  ): Promise<Pairing> {
    const { sha } = this.#sides.comparing.base
    if (measured.instructions === undefined) return { ...(await this.#unpaired(benchmark, READS_EARLIER)), sha }
    const ratio = measured.instructions / base.instructions
    const caveats = [...match.caveats]
    let gains: Gain[] | undefined
    if (ratio > PROFILE_RESOLUTION) gains = await explain(match, measured.stats.median, ratio, caveats, this.#settings)
    else if (this.#settings.explainIn && ratio > 1 + this.#settings.threshold / 100)
      caveats.push('the change is too small for a time profile to place')
    const differences = match.differences.names
    return { baseInstructions: base.instructions, baseSpread: base.spread, caveats, differences, gains, sha }
  }
}
