// Counts one benchmark's instructions, in a fresh process under Callgrind.
import { writeFileSync } from 'node:fs'
import { join } from 'pathe'
import { inScratchFolder } from '../../common/files/scratch.ts'
import { Fork } from '../../forks/fork.ts'
import { type Target, withoutWatchdog } from '../../forks/protocol.ts'
import { logOf } from '../../profile/run-profiler.ts'
import type { Warning } from '../../results/model.ts'
import { classifyBatches } from '../../scoring/rounds/disturbance.ts'
import { forkResources, forkSeries } from '../../scoring/rounds/in-forks.ts'
import { measure } from '../../scoring/rounds/round.ts'
import { pairedRule } from '../../scoring/rounds/rules.ts'
import { observationsOf } from '../../scoring/rounds/samples.ts'
import { clamp, sum } from '../../stats/basics.ts'
import type { Benchmark } from '../../timing/benchmark.ts'
import type { Observations } from '../../timing/observations.ts'
import { BATCH_NS, BenchmarkHelper } from '../../timing/sampling/sample-size.ts'
import type { CountPlan } from '../../timing/sampling/windows.ts'
import { callgrindCommand, PREDICTABLE_FLAGS, parseDump, readWindows, startCounting } from './callgrind.ts'
import { type Count, countOf } from './count.ts'
import { executedIn, uncountedShare } from './other-code.ts'
import { checkCode, checkCount, countUnreliable } from './unreliable.ts'

export interface Counted {
  count?: Count
  /** From the process that ran at full speed. */
  observed?: Observations
  warning?: Warning | undefined
}

/** These times are at native speed. Under Valgrind, warm-up is about 5 times slower, and counting about 50. */
const WARM_UP_NS = 3e8
const LONGEST_WARM_UP_NS = 2e9

const SLOW_CALL_NS = 2e7
const TOO_SLOW_NS = 2e9
/** Most bodies reach this cap, so their warm-up is the same in every run. */
const MAX_WARM_UP_CALLS = 2 ** 14
/** Enough for V8 to optimise a function called once per body call. Warm-up runs to its longest to reach this. */
const AMPLE_WARM_UP_CALLS = 2 ** 9
const MIN_WARM_UP_CALLS = 8
const LIFETIME_MS = 30 * 60_000

const powerOfTwo = (value: number) => 2 ** Math.floor(Math.log2(Math.max(1, value)))

/** Call counts are rounded down to powers of two, so that timing noise seldom changes the plan. */
function planFor({ quickestWall, samples, batchLimits: { min, max } }: Observations, rareWithin: number): CountPlan {
  const calls = powerOfTwo(Math.min(BATCH_NS / samples.reduce((a, b) => Math.min(a, b)), max))
  const fewest = clamp(powerOfTwo(LONGEST_WARM_UP_NS / quickestWall), MIN_WARM_UP_CALLS, AMPLE_WARM_UP_CALLS)
  return {
    warmUpCalls: clamp(powerOfTwo(WARM_UP_NS / quickestWall), fewest, MAX_WARM_UP_CALLS),
    calls: Math.max(calls, min),
    windows: quickestWall > SLOW_CALL_NS ? 3 : 9,
    ...(rareWithin > 0 && {
      longCalls: rareWithin,
      longWindows: Math.ceil(rareWithin / powerOfTwo(Math.min(max, rareWithin))),
    }),
  }
}

const underCallgrind = (target: Target, plan: CountPlan, scratch: string): Promise<string[]> =>
  inScratchFolder(async (folder) => {
    const limit = { ...target.limit, ms: LIFETIME_MS }
    const child = new Fork({ ...target, limit }, { under: callgrindCommand(folder), execArgv: PREDICTABLE_FLAGS })
    await child.use(async () => {
      await child.calls.allowAnyTime()
      await child.open({})
      await child.calls.openWindows(plan)
      const signal = join(folder, 'counting')
      const started = startCounting(folder, child.pid).finally(() => writeFileSync(signal, ''))
      await Promise.all([started, child.calls.runWindows(signal)])
    })
    return readWindows(folder, child.pid, 2 * plan.windows + (plan.longWindows ?? 0))
  }, scratch)

/** A fork at native speed runs first, to size the windows and see whether the body waits or has rare slow calls. */
export async function countInstructions(
  benchmark: Benchmark,
  target: Target,
  scratch: string,
  answerRoot?: string,
): Promise<Counted> {
  const usual = { ...benchmark, warmUpDuration: undefined, sampleSize: BenchmarkHelper.sampleSizeDefault }
  const unwatched = withoutWatchdog(target)
  const series = forkSeries(usual, unwatched, () => ({ timesOnly: true, answerRoot, skipsCheck: true }))
  await measure([series], pairedRule(1, []), forkResources(1))
  if (series.failure) throw series.failure.thrown
  const [observed] = observationsOf(series) as [Observations]
  if (observed.quickestWall > TOO_SLOW_NS) return { warning: countUnreliable('A call takes too long to be counted.') }
  const batches = classifyBatches(series.runs[0]?.batches ?? [], undefined)
  const calls = sum(batches.map((batch) => batch.calls))
  const rareWithin = batches.some(({ holdsSlowCall }) => holdsSlowCall) ? powerOfTwo(calls) : 0
  const plan = planFor(observed, rareWithin)
  const dumps = await underCallgrind(unwatched, plan, scratch)
  const count = countOf(dumps.map(parseDump), plan)
  const warning =
    checkCount(count, observed) ?? checkCode(uncountedShare(await logOf(usual, unwatched, scratch), executedIn(dumps)))
  return { count, observed, warning }
}
