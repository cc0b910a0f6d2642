import { shareCore } from '../compare/affinity.ts'
import { firstIgnored, inRefTree, type RefTree } from '../compare/ref-tree.ts'
import { isSettled, needsMore, type Rules } from '../compare/verdict.ts'
import type { Declaration } from '../declare/declaration.ts'
import type { Defaults } from '../declare/job.ts'
import { registry } from '../declare/registry.ts'
import { FreshProcess, type Target } from '../isolation/fresh-process.ts'
import type { PairedRatios, Pairing } from '../results/task-meta.ts'
import { realClock } from '../sampling/clock.ts'
import type { Estimate } from '../sampling/warm-up.ts'
import { ascending, clamp, mean } from '../stats/basics.ts'
import type { Findings, Measurer, Targets, Turn } from './measurer.ts'

/** No new pair starts that would end later than this, once there are enough. */
const BUDGET_MS = 4200
const MIN_PAIRS = 5
/** Short against a machine's moods, long against the cost of switching between processes. */
const SLICE_NS = 2e6
const SLICING_NS = 1e8
const MIN_ROUNDS = 4
/** Both sides warm up at once, and the loop is moved to the top tier outright, so half the usual time is enough. */
const WARM_UP_MS = 100

/** The side with the git ref's code has failed. That makes the benchmark new; it is no fault of today's code. */
class OldSideError extends Error {}

interface Side {
  process: FreshProcess
  estimate: Estimate
}

/** The mean of the middle half, which leaves out slices that another process broke into. */
function midMean(values: number[]): number {
  const cut = Math.floor(values.length / 4)
  return mean(ascending(values).slice(cut, values.length - cut))
}

/** The log of new time over old, from slices in the order old, new, new, old, so that steady drift cancels. */
async function takeTurns(old: Side, current: Side, oldFirst: boolean): Promise<number> {
  const wall = Math.max(old.estimate.wall, current.estimate.wall)
  const calls = Math.max(1, Math.round(SLICE_NS / wall))
  const rounds = 2 * Math.round(clamp(SLICING_NS / (2 * calls * wall), MIN_ROUNDS, SLICING_NS / (2 * SLICE_NS)) / 2)
  const time = async ({ process }: Side) => Math.max(await process.calls.time(calls), 1)
  const logs: number[] = []
  for (let round = 0; round < rounds; round++) {
    const oldLeads = (round % 2 === 0) === oldFirst
    const first = await time(oldLeads ? old : current)
    const second = await time(oldLeads ? current : old)
    logs.push(Math.log(oldLeads ? second / first : first / second))
  }
  // Whoever goes second finds the caches as the other left them; averaging the two orders cancels that.
  return mean([0, 1].map((order) => midMean(logs.filter((_, round) => round % 2 === order))))
}

async function runPair(targets: { old: Target; current: Target }, defaults: Defaults, turn: number) {
  const order = turn % 2 === 0 ? (['old', 'current'] as const) : (['current', 'old'] as const)
  const processes = Object.fromEntries(order.map((side) => [side, new FreshProcess(targets[side])])) as Record<
    keyof typeof targets,
    FreshProcess
  >
  try {
    const open = async (process: FreshProcess): Promise<Side> => {
      await process.load()
      const { estimate } = await process.calls.open(defaults)
      return { process, estimate }
    }
    const opening = [open(processes.old), open(processes.current)] as const
    // Both must have settled before either is closed.
    await Promise.allSettled(opening)
    const [current, old] = [await opening[1], await opening[0]]
    const sharedCore = await shareCore([processes.old.pid, processes.current.pid], Math.floor(turn / 2))
    const logRatio = await takeTurns(old, current, turn % 2 === 0)
    await Promise.all([old.process.close(), current.process.close()])
    return { logRatio, sharedCore }
  } catch (error) {
    throw error === processes.old.failure ? new OldSideError((error as Error).message) : error
  } finally {
    await Promise.all([processes.old.end(), processes.current.end()])
  }
}

/**
 * Takes pairs until the answer is clear or time is up. A change that looks real but is not yet sure gets as many again.
 * `hasTime` says whether one more pair fits.
 */
export async function takePairs(
  next: (turn: number) => Promise<number>,
  hasTime: (pairs: number) => boolean,
  rules: Rules,
): Promise<PairedRatios> {
  const logRatios: number[] = []
  const take = async () => logRatios.push(await next(logRatios.length))
  while (logRatios.length < MIN_PAIRS || hasTime(logRatios.length)) {
    if (isSettled(logRatios, rules)) return { logRatios, look: 'early' }
    await take()
  }
  if (!needsMore(logRatios, rules)) return { logRatios, look: 'planned' }
  for (let more = logRatios.length; more > 0; more--) await take()
  return { logRatios, look: 'extended' }
}

/** Runs the old and the new code against each other, in pairs of fresh processes. */
async function comparePairs(
  targets: { old: Target; current: Target },
  defaults: Defaults,
  rules: Rules,
): Promise<Pairing> {
  const start = realClock.now()
  let sharedCore = true
  const next = async (turn: number) => {
    const pair = await runPair(targets, { warmUpDuration: defaults.warmUpDuration ?? WARM_UP_MS }, turn)
    sharedCore &&= pair.sharedCore
    return pair.logRatio
  }
  const hasTime = (pairs: number) => ((realClock.now() - start) / pairs) * (pairs + 1) <= BUDGET_MS
  try {
    return { ...(await takePairs(next, hasTime, rules)), sharedCore }
  } catch (error) {
    if (error instanceof OldSideError) return { unpaired: error.message.split('\n')[0] as string }
    throw error
  }
}

export interface PairSettings {
  ref: RefTree
  files: string[]
  defaults: Defaults
  threshold: number
}

/** Adds a comparison with a git ref to the score that another way of measuring gives. */
export class Paired implements Measurer {
  readonly #scorer: Measurer
  readonly #settings: PairSettings
  readonly #targets: Targets

  constructor(scorer: Measurer, settings: PairSettings, targets: Targets) {
    this.#scorer = scorer
    this.#settings = settings
    this.#targets = targets
  }

  async measure(declaration: Declaration, turn: Turn): Promise<Findings> {
    const findings = await this.#scorer.measure(declaration, turn)
    const start = realClock.now()
    const pairing = await this.#pair(declaration)
    return { ...findings, pairing, durationMs: findings.durationMs + realClock.now() - start }
  }

  async #pair(declaration: Declaration): Promise<Pairing> {
    const { ref, files, defaults, threshold } = this.#settings
    const [current, old] = [this.#targets.current(declaration), this.#targets.old(declaration, ref)]
    if (!inRefTree(ref, current.program.file)) return { unpaired: 'its file is outside the repository' }
    // The run's true count is known only at its end. A guess decides when to stop; the verdict uses the true one.
    const compared = registry.declarations.length * files.length
    const pairing = await comparePairs({ old, current }, defaults, { threshold, compared })
    return 'unpaired' in pairing ? { ...pairing, ignored: firstIgnored(ref, current.source.paths) } : pairing
  }
}
