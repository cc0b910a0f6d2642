import { availableParallelism } from 'node:os'
import { differentResult } from '../compare/answers.ts'
import { compareByCounts, type PairedRun } from '../compare/paired.ts'
import type { Matched, Sides } from '../compare/sides.ts'
import { JUDGED_BY_TIME } from '../compare/verdict.ts'
import type { Benchmark } from '../engine/benchmark.ts'
import { timesFirstCall } from '../engine/benchmark.ts'
import { realClock } from '../engine/machine/clock.ts'
import type { Observations } from '../engine/observations.ts'
import { gist } from '../errors/error-info.ts'
import { pool } from '../measure/pool.ts'
import type { Scored, Surroundings, Targets } from '../run/outcome.ts'
import type { Scorer } from '../run/scorer.ts'
import { answersIn } from '../sides/trial-run.ts'
import type { Count } from './count.ts'
import { type Counted, countInstructions } from './counter.ts'
import { countUnreliable } from './unreliable.ts'

export interface Counts extends Counted {
  durationMs: number
  /** With a git ref, where both sides have a reliable count. */
  base?: { match: Matched; count: Count; observed: Observations | undefined }
}

const NOT_ALONE = countUnreliable('It cannot run alone in a fresh process, so it has no count.')

async function countsOf(
  benchmark: Benchmark,
  targets: Targets,
  scratch: string,
  sides: Sides | undefined,
): Promise<Omit<Counts, 'durationMs'>> {
  if (timesFirstCall(benchmark))
    return { warning: countUnreliable('It times a first call, and a count is of hot code.') }
  let counted: Counted
  const match = sides?.matchOf(benchmark)
  // Timing says why a side has failed.
  if (match && ('unpaired' in match ? match.ofHead : match.head.failure)) return {}
  try {
    counted = await countInstructions(
      benchmark,
      targets.current(benchmark),
      scratch,
      match && 'head' in match ? answersIn(match.head) : undefined,
    )
  } catch (error) {
    // If the benchmark itself is at fault, timing it fails too.
    return { warning: countUnreliable(`It could not be counted (${gist(error)}).`) }
  }
  if (!match || 'unpaired' in match || counted.warning) return counted
  // Where the base has no count, the pairs say why, or judge by time.
  const { count, warning, observed } = await countInstructions(
    benchmark,
    match.base.target,
    scratch,
    answersIn(match.base),
  ).catch((): Counted => ({}))
  return count && !warning ? { ...counted, base: { match, count, observed } } : counted
}

/** Counts a benchmark and all that follow it in its file, on every core, before any of them is timed. */
export async function countAll(
  first: Benchmark,
  surroundings: Surroundings,
  targets: Targets,
  scratch: string,
  sides: Sides | undefined,
): Promise<[Benchmark, Counts][]> {
  const inFile = surroundings.inFile?.() ?? surroundings.members
  const all = inFile.slice(inFile.indexOf(first))
  if (await targets.reasonToFallBack(first))
    return all.map((benchmark) => [benchmark, { warning: NOT_ALONE, durationMs: 0 }])
  const start = realClock.now()
  const inTurn = pool(Math.min(await targets.processLimit(all), availableParallelism()))
  let done = 0
  surroundings.progress?.(`counting instructions, 0 of ${all.length}`)
  const count = async (benchmark: Benchmark) => {
    surroundings.signal?.throwIfAborted()
    const counts = await countsOf(benchmark, targets, scratch, sides)
    surroundings.progress?.(`counting instructions, ${++done} of ${all.length}`)
    return counts
  }
  const counts = await Promise.all(all.map((benchmark) => inTurn(() => count(benchmark))))
  return all.map((benchmark, index) => [
    benchmark,
    { ...counts[index], durationMs: (realClock.now() - start) / all.length },
  ])
}

/** Adds instructions per call to a score, and where both sides have a count, the pairing. */
export async function addCounts(
  benchmark: Benchmark,
  scored: Scored,
  counts: Counts,
  scorer: Scorer,
  comparison: PairedRun | undefined,
): Promise<void> {
  const { count, observed, warning, base } = counts
  const { measured } = scored
  // What cannot be timed alone has been counted on something else.
  const isShared = measured.warnings.some(({ code }) => code === 'shared-process')
  if (warning) measured.warnings.push(warning)
  if (isShared || (observed && scorer.hasReadEarlier(benchmark, [observed]))) {
    if (!warning) measured.warnings.push(NOT_ALONE)
  } else if (count) Object.assign(measured, { instructions: count.instructions, instructionSpread: count.spread })
  const different =
    base &&
    differentResult([base.match.base.answers, base.observed?.answers], [base.match.head.answers, observed?.answers])
  if (different) measured.warnings.push(different)
  if (comparison && base)
    scored.pairing = await compareByCounts(benchmark, measured, base.match, base.count, comparison)
  else if (scored.pairing && 'caveats' in scored.pairing) scored.pairing.caveats.push(JUDGED_BY_TIME)
}
