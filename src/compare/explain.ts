// With `--profile`: explains why a benchmark is slower and, in watch mode, where the head spends its time.

import { oneLineMessage } from '../common/errors/error-info.ts'
import { callGains, countCalls } from '../profile/call-counts.ts'
import { explanationOf, MAX_GAINS } from '../profile/gains.ts'
import { ownFunctions } from '../profile/own.ts'
import { unseenNotes } from '../profile/profile.ts'
import type { ProfileData } from '../profile/profile-data.ts'
import { profileDataOf } from '../profile/run-profiler.ts'
import { UNSEEN } from '../profile/threads.ts'
import type { Change, Explanation } from '../results/model.ts'
import { clamp } from '../stats/basics.ts'
import { type Benchmark, timesFirstCall } from '../timing/benchmark.ts'
import type { Matched } from './matching.ts'
import { inSide } from './sides/side.ts'
import type { TrialRun } from './sides/trial-run.ts'
import type { PairedSettings } from './take-pairs.ts'

/** Function calls are counted over `calls` calls of the body, or fewer if those would take more than `ns`. */
const COUNTED = { calls: 100, ns: 2e7 }

/** `time` is the head's nanoseconds per call. */
export type Slowdown = Pick<Change, 'ratio' | 'low'> & { time: number }

async function whySlower(
  benchmark: Benchmark,
  match: Matched,
  [base, head]: [ProfileData, ProfileData],
  slowdown: Slowdown,
): Promise<Explanation> {
  const explanation = explanationOf(base, head, slowdown.time, slowdown)
  if (timesFirstCall(benchmark)) return explanation
  const calls = clamp(Math.round(COUNTED.ns / slowdown.time), 1, COUNTED.calls) * match.head.minBatch
  const counted = async ({ target }: TrialRun, { frames }: ProfileData) => ({
    frames,
    counts: await countCalls(target, calls),
  })
  const calledMore = callGains(await counted(match.base, base), await counted(match.head, head), calls, slowdown.low)
  if (calledMore.length === 0) return explanation
  // A function's time includes the packages it calls, so one that starts a render would get all the blame.
  const gains = explanation.gains?.filter(({ changed, name }) => changed || calledMore.some((one) => one.name === name))
  return { ...explanation, gains, calledMore }
}

/** If profiling fails or finds nothing, a note is pushed to `caveats`. */
export async function explain(
  benchmark: Benchmark,
  match: Matched,
  slowdown: Slowdown | undefined,
  caveats: string[],
  { root, explainIn: scratch, processLimit, namesHottest }: PairedSettings,
): Promise<Explanation | undefined> {
  if (!scratch || !(slowdown || namesHottest)) return undefined
  const profile = (run: TrialRun) =>
    profileDataOf(benchmark, run.target, { scratch, root: inSide(run.side, root), processLimit })
  try {
    const head = await profile(match.head)
    const hottest = namesHottest ? ownFunctions(head.samples, head.frames).slice(0, MAX_GAINS) : undefined
    if (!slowdown) return { hottest }
    const explanation = await whySlower(benchmark, match, [await profile(match.base), head], slowdown)
    const { gains = [], imports = [], calledMore = [] } = explanation
    if (gains.some(({ name }) => name === UNSEEN.name)) caveats.push(...unseenNotes(head))
    if (gains.length + imports.length + calledMore.length === 0)
      caveats.push("no function gained more than the profiles' own noise")
    return { ...explanation, hottest }
  } catch (error) {
    caveats.push(`it could not be profiled: ${oneLineMessage(error)}`)
    return undefined
  }
}
