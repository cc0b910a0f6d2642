import { availableParallelism } from 'node:os'
import pLimit from 'p-limit'
import { oneLineMessage } from '../../common/errors/error-info.ts'
import type { Target } from '../../forks/protocol.ts'
import { hasWarning } from '../../results/model.ts'
import type { BenchmarkContext, Scored, Targets } from '../../scoring/outcome.ts'
import type { Scorer } from '../../scoring/scorer.ts'
import { type Benchmark, timesFirstCall } from '../../timing/benchmark.ts'
import { realClock } from '../../timing/machine/clock.ts'
import type { Observations } from '../../timing/observations.ts'
import { differentResult } from '../answers.ts'
import { JUDGED_BY_TIME } from '../counted-change.ts'
import type { Matched, Sides } from '../matching.ts'
import { compareByCounts, type PairedRun } from '../paired.ts'
import { answerRootOf, type TrialRun } from '../sides/trial-run.ts'
import type { Count } from './count.ts'
import { type Counted, countInstructions } from './counter.ts'
import { countUnreliable } from './unreliable.ts'

export interface Counts extends Counted {
  durationMs: number
  /** Set when comparing with a git ref, if both sides have a reliable count. */
  base?: { match: Matched; count: Count; observed: Observations | undefined }
}

const NOT_ALONE = countUnreliable('It cannot run alone in a fresh process, so it has no count.')
const FIRST_CALL = countUnreliable('It times a first call, and a count is of hot code.')

async function countsOf(
  benchmark: Benchmark,
  targets: Targets,
  scratch: string,
  sides?: Sides,
): Promise<Omit<Counts, 'durationMs'>> {
  if (timesFirstCall(benchmark)) return { warning: FIRST_CALL }
  const found = sides?.matchOf(benchmark)
  // If the head has failed, the timed comparison reports why.
  if (found && ('unpaired' in found ? found.ofHead : found.head.failure)) return {}
  const match = found && 'head' in found ? found : undefined
  const countIn = (target: Target, trial: TrialRun | undefined) =>
    countInstructions(benchmark, target, scratch, trial && answerRootOf(trial)).catch(
      (error): Counted => ({ warning: countUnreliable(`It could not be counted (${oneLineMessage(error)}).`) }),
    )

  const head = await countIn(targets.current(benchmark), match?.head)
  if (!match || head.warning) return head
  // If the base has no count, the timed pairs either report why or give a verdict by time.
  const { count, warning, observed } = await countIn(match.base.target, match.base)
  return count && !warning ? { ...head, base: { match, count, observed } } : head
}

/** Counts a benchmark and all that follow it in its file, on every core, before any of them is timed. */
export async function countAll(
  first: Benchmark,
  context: BenchmarkContext,
  targets: Targets,
  scratch: string,
  sides: Sides | undefined,
): Promise<[Benchmark, Counts][]> {
  const inFile = context.inFile?.() ?? context.members
  const all = inFile.slice(inFile.indexOf(first))
  if (await targets.reasonToFallBack(first))
    return all.map((benchmark) => [benchmark, { warning: NOT_ALONE, durationMs: 0 }])
  const start = realClock.now()
  const inTurn = pLimit(Math.min(await targets.processLimit(all), availableParallelism()))
  let done = 0
  context.progress?.(`counting instructions, 0 of ${all.length}`)
  const count = async (benchmark: Benchmark) => {
    context.signal?.throwIfAborted()
    const counts = await countsOf(benchmark, targets, scratch, sides)
    context.progress?.(`counting instructions, ${++done} of ${all.length}`)
    return counts
  }
  const counts = await Promise.all(all.map((benchmark) => inTurn(() => count(benchmark))))
  const durationMs = (realClock.now() - start) / all.length
  return all.map((benchmark, index) => [benchmark, { ...counts[index], durationMs }])
}

/** Adds instructions per call to a score and, if both sides have a count, the comparison of the counts. */
export async function addCounts(
  benchmark: Benchmark,
  scored: Scored,
  counts: Counts,
  scorer: Scorer,
  comparison: PairedRun | undefined,
): Promise<void> {
  const { count, observed, warning, base } = counts
  const { measured } = scored
  // If it cannot be timed alone, then the count, which was taken alone, measured different work.
  const isShared = hasWarning(measured, 'shared-process')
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
