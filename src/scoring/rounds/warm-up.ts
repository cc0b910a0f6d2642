// One warm-up for all processes of a benchmark, and for both sides: they make the same calls, stage by stage.
//
// Timings alone cannot show that a body has reached its peak speed. A lower JIT tier, or a heap that is still touching
// new pages, can hold a steady speed that is several times too slow.
import type { Benchmark } from '../../timing/benchmark.ts'
import type { Executor, SetupInfo, Stage, WarmUpState } from '../../timing/executor.ts'
import { NS_PER_MS } from '../../timing/machine/clock.ts'
import { MAX_WARM_UP_MS } from '../../timing/sampling/warm-up.ts'

/** Stages start this long, and grow to this share of the time so far, so that slow changes still show. */
const FIRST_STAGE_MS = 7
const STAGE_SHARE = 1 / 6
/** Warm-up takes at most this share of the time limit. */
const SHARE_OF_TIMEOUT = 1 / 3
/** A stage is cut off at this multiple of the quickest process's time. A slower one may catch up in later stages. */
const MAX_LAG = 4
/** A stage counts as an improvement if its time is below this share of the best so far. */
const GAIN = 0.97
/**
 * V8 optimises a function once it has executed 3,000 times its bytecode length, and a call may execute only a tenth of
 * that length. The count restarts when a lower tier compiles new code, as after a deoptimisation.
 */
const CALLS_FOR_TOP_TIER = 30_000
/** Caps the wait for the top tier, since calls may be too slow, compiling may never stop, or the engine may not say. */
const TOP_TIER_WAIT_MS = 300

/** Runs a stage in every process, and returns the results by side. Returns no sides if any process has failed. */
export type RunStage = (stage: Stage) => Promise<WarmUpState[][]>

type Limits = Pick<Benchmark, 'warmUpDuration' | 'timeout'>

export const firstStageOf = ({ warmUpDuration = Number.POSITIVE_INFINITY }: Limits): Stage => ({
  untilCalls: Number.MAX_SAFE_INTEGER,
  maxMs: Math.min(FIRST_STAGE_MS, warmUpDuration / 2),
})

const minOf = (states: WarmUpState[], key: 'timed' | 'wall' | 'calls' | 'ms') =>
  Math.min(...states.map((state) => state[key]))
const maxOf = (states: WarmUpState[], key: 'calls' | 'ms') => Math.max(...states.map((state) => state[key]))

/** Returns a function that takes one side's results after each stage, and says whether they are in a steady state. */
function steadyStateDetector(
  { warmUpDuration }: Limits,
  { seesEngine }: SetupInfo,
  since: number,
): (states: WarmUpState[]) => boolean {
  let [best, gainedAt, callsWhenCompiled] = [Number.POSITIVE_INFINITY, 0, 0]
  return (states) => {
    const ms = minOf(states, 'ms') - since
    // Noise and a lower JIT tier only ever slow a process down, so the quickest one is the reference.
    if (minOf(states, 'timed') < GAIN * best) [best, gainedAt] = [minOf(states, 'timed'), ms]
    const isGaining = ms - gainedAt < Math.max(3 * FIRST_STAGE_MS, gainedAt / 2)
    if (warmUpDuration !== undefined) return ms >= (gainedAt === ms ? 2 : 1) * warmUpDuration
    const inMostForks = (holds: (state: WarmUpState) => boolean) => states.filter(holds).length > states.length / 2
    if (inMostForks(({ isCompiling }) => isCompiling)) callsWhenCompiled = maxOf(states, 'calls')
    const mayTierUp = !seesEngine || inMostForks(({ calls }) => calls < callsWhenCompiled + CALLS_FOR_TOP_TIER)
    return !isGaining && !inMostForks(({ isFilling }) => isFilling) && !(mayTierUp && ms < TOP_TIER_WAIT_MS)
  }
}

/** Continues after the first stage. Returns the further stages, for later processes to repeat, and the last results. */
export async function warmUp(
  run: RunStage,
  first: WarmUpState[][],
  limits: Limits,
  setupInfo: SetupInfo,
): Promise<{ stages: Stage[]; states: WarmUpState[] }> {
  const stages: Stage[] = []
  let sides = first
  let states = sides.flat()
  // Stages get shorter as the user's duration nears, and longer again once it has passed.
  const msFromEnd = () => Math.abs((limits.warmUpDuration ?? Number.POSITIVE_INFINITY) - minOf(states, 'ms'))
  const next = async (checksInputs = false) => {
    const ms = Math.max(firstStageOf(limits).maxMs, Math.min(STAGE_SHARE * minOf(states, 'ms'), msFromEnd()))
    const calls = Math.max(setupInfo.minBatch, Math.round((ms * NS_PER_MS) / minOf(states, 'wall')))
    stages.push({ untilCalls: maxOf(states, 'calls') + calls, maxMs: MAX_LAG * ms, checksInputs })
    sides = await run(stages.at(-1) as Stage)
    states = sides.flat()
  }
  const isOutOfTime = () =>
    limits.warmUpDuration === undefined &&
    maxOf(states, 'ms') >= Math.min(MAX_WARM_UP_MS, SHARE_OF_TIMEOUT * limits.timeout)
  // Each side must reach its own steady state: heap growth on one side only may be the very change under test.
  const settle = async (since: number) => {
    const detectors = sides.map(() => steadyStateDetector(limits, setupInfo, since))
    const haveSettled = () => sides.map((side, index) => detectors[index]?.(side)).every(Boolean)
    while (!haveSettled() && !isOutOfTime()) await next()
  }
  await settle(0)
  if (setupInfo.hasInput && states.length > 0 && maxOf(states, 'ms') < SHARE_OF_TIMEOUT * limits.timeout)
    await next(true)
  // Each input is now built just before its call. The calls then do other work, and warm up again.
  if (states.some(({ sharesInputs }) => sharesInputs)) await settle(minOf(states, 'ms'))
  return { stages, states }
}

/** Warms up a single process that is already open. Returns the result of its last stage. */
export async function warmUpAlone(executor: Executor, limits: Limits, setupInfo: SetupInfo): Promise<WarmUpState> {
  const run = async (stage: Stage) => [[await executor.warmUp(stage)]]
  return (await warmUp(run, await run(firstStageOf(limits)), limits, setupInfo)).states[0] as WarmUpState
}
