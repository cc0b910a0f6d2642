// One warm-up for all processes of a benchmark, and for both sides: they make the same calls, stage by stage.
//
// Times alone cannot tell when a body has become as fast as it will get. A lower JIT tier, and a heap that is still
// touching new pages, each hold a steady speed that is several times too slow.
import type { Benchmark } from '../engine/benchmark.ts'
import type { Executor, Level, Opened, Stage } from '../engine/executor.ts'
import { NS_PER_MS } from '../engine/machine/clock.ts'
import { MOST_WARM_UP_MS } from '../engine/sampling/warmer.ts'

/** Stages start this long, and grow to this share of the time so far, so that slow changes still show. */
const FIRST_STAGE_MS = 7
const STAGE_SHARE = 1 / 6
/** Warm-up takes at most this share of the time limit. */
const SHARE_OF_TIMEOUT = 1 / 3
/** A process that needs this many times as long as the quickest falls behind, and catches up in later stages if it can. */
const MOST_LAG = 4
/** A stage that beats all before it by this factor is a gain. */
const GAIN = 0.97
/**
 * V8 optimises a function once it has run its own length 3,000 times. A call may run only a tenth of it. The count starts
 * again in a lower tier's new code, as after a deoptimisation.
 */
const CALLS_FOR_TOP_TIER = 30_000
/** Too few calls and new code may last for ever, so they prolong the warm-up only this far. So does an engine that says nothing. */
const DOUBT_MS = 300

/** Has every process run a stage, and gives the levels of each side's processes. Where one has failed, it gives no side. */
export type RunStage = (stage: Stage) => Promise<Level[][]>

type Limits = Pick<Benchmark, 'warmUpDuration' | 'timeout'>

export const firstStageOf = ({ warmUpDuration = Number.POSITIVE_INFINITY }: Limits): Stage => ({
  untilCalls: Number.MAX_SAFE_INTEGER,
  mostMs: Math.min(FIRST_STAGE_MS, warmUpDuration / 2),
})

const least = (levels: Level[], key: 'timed' | 'wall' | 'calls' | 'ms') =>
  Math.min(...levels.map((level) => level[key]))
const most = (levels: Level[], key: 'calls' | 'ms') => Math.max(...levels.map((level) => level[key]))

/** Follows the levels of one side's processes, and says after each stage whether they have settled. */
function settling({ warmUpDuration }: Limits, { seesEngine }: Opened, since: number): (levels: Level[]) => boolean {
  let [best, gainedAt, callsWhenCompiled] = [Number.POSITIVE_INFINITY, 0, 0]
  return (levels) => {
    const ms = least(levels, 'ms') - since
    // A disturbed process only ever reads slower, and a lower tier too. The quickest shows what the others are to reach.
    if (least(levels, 'timed') < GAIN * best) [best, gainedAt] = [least(levels, 'timed'), ms]
    const isGaining = ms - gainedAt < Math.max(3 * FIRST_STAGE_MS, gainedAt / 2)
    if (warmUpDuration !== undefined) return ms >= (gainedAt === ms ? 2 : 1) * warmUpDuration
    const inMost = (holds: (level: Level) => boolean) => levels.filter(holds).length > levels.length / 2
    if (inMost(({ isCompiling }) => isCompiling)) callsWhenCompiled = most(levels, 'calls')
    const isDoubtful = !seesEngine || inMost(({ calls }) => calls < callsWhenCompiled + CALLS_FOR_TOP_TIER)
    return !isGaining && !inMost(({ isFilling }) => isFilling) && !(isDoubtful && ms < DOUBT_MS)
  }
}

/** Goes on from the levels of the first stage. Gives the further stages, for later processes to repeat, and the last levels. */
export async function warmUp(
  run: RunStage,
  first: Level[][],
  limits: Limits,
  opened: Opened,
): Promise<{ stages: Stage[]; levels: Level[] }> {
  const stages: Stage[] = []
  let sides = first
  let levels = sides.flat()
  const leftMs = () => Math.abs((limits.warmUpDuration ?? Number.POSITIVE_INFINITY) - least(levels, 'ms'))
  const next = async (checksInputs = false) => {
    const ms = Math.max(firstStageOf(limits).mostMs, Math.min(STAGE_SHARE * least(levels, 'ms'), leftMs()))
    const calls = Math.max(opened.leastBatch, Math.round((ms * NS_PER_MS) / least(levels, 'wall')))
    stages.push({ untilCalls: most(levels, 'calls') + calls, mostMs: MOST_LAG * ms, checksInputs })
    sides = await run(stages.at(-1) as Stage)
    levels = sides.flat()
  }
  const isOutOfTime = () =>
    limits.warmUpDuration === undefined &&
    most(levels, 'ms') >= Math.min(MOST_WARM_UP_MS, SHARE_OF_TIMEOUT * limits.timeout)
  // Each side must settle for itself: a heap that fills on one side alone may be the very change.
  const settle = async (since: number) => {
    const followers = sides.map(() => settling(limits, opened, since))
    const haveSettled = () => sides.map((side, index) => followers[index]?.(side)).every(Boolean)
    while (!haveSettled() && !isOutOfTime()) await next()
  }
  await settle(0)
  if (opened.hasInput && levels.length > 0 && most(levels, 'ms') < SHARE_OF_TIMEOUT * limits.timeout) await next(true)
  // Each input is now built just before its call. The calls then do other work, and warm up again.
  if (levels.some(({ sharesInputs }) => sharesInputs)) await settle(least(levels, 'ms'))
  return { stages, levels }
}

/** The same for one process, which is open. Gives its last level. */
export async function warmUpAlone(executor: Executor, limits: Limits, opened: Opened): Promise<Level> {
  const run = async (stage: Stage) => [[await executor.warmUp(stage)]]
  return (await warmUp(run, await run(firstStageOf(limits)), limits, opened)).levels[0] as Level
}
