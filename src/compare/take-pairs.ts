// Times two checked sides against each other. The gate and `history` both do it this way.

import { registry } from '../api/registry.ts'
import { type Benchmark, timesFirstCall } from '../engine/benchmark.ts'
import { realClock } from '../engine/machine/clock.ts'
import type { Assignment } from '../engine/session.ts'
import { gist } from '../errors/error-info.ts'
import { FreshProcess } from '../process/fresh-process.ts'
import { gainsBetween } from '../profile/gains.ts'
import { costsOf } from '../profile/profiled.ts'
import type { Gain } from '../results/model.ts'
import { lifetimeAfter } from '../run/schedule.ts'
import { inSide } from '../sides/side.ts'
import { answersIn, type TrialRun } from '../sides/trial-run.ts'
import { type Pair, type PairSettings, runColdPair, runPair } from './pair.ts'
import type { Matched } from './sides.ts'
import { isFarSlower, type Rules, wantsAnotherPair } from './verdict.ts'

export interface PairedSettings {
  root: string
  /** How many benchmark files the whole run has, in all shards and projects. */
  fileCount: number
  assignment: Assignment
  threshold: number
  /** A folder for V8's logs, where slower benchmarks are to be profiled. */
  explainIn?: string | undefined
}

/** The results of this many pairs show whether a side always returns the same. */
const ANSWERING_PAIRS = 3

/**
 * The chance of a false alarm is split between the run's benchmarks, whose number is not known yet. Splitting half of it
 * between the files, and then between each file's benchmarks, is safe whatever the number turns out to be.
 */
export const rulesFor = ({ differences }: Matched, { threshold, fileCount }: PairedSettings): Rules => ({
  threshold,
  sameCode: differences.sameCode,
  compared: 2 * registry.benchmarks.length * fileCount,
})

/** Runs pairs until they give a verdict, or their time is up. With a number instead of rules, it runs that many. */
export async function takePairs(
  run: (settings: Pick<PairSettings, 'earlier' | 'thorough' | 'lifetimeMs'>) => Promise<Pair>,
  rules: Rules | number,
  now = realClock.now,
): Promise<Pair[]> {
  const pairs: Pair[] = []
  const costs = () => pairs.map((pair) => pair.costs)
  const isOpen = (ms: number) =>
    typeof rules === 'number' ? pairs.length < rules : wantsAnotherPair(costs(), ms, rules)
  const isSuspect = ({ threshold }: Rules) => costs().some(({ base, head }) => isFarSlower(head / base, threshold))
  for (const start = now(); isOpen(now() - start); ) {
    // A function that the trial runs never called may still have changed, so the first pair always looks for a rare cost.
    const thorough = typeof rules === 'number' || !rules.sameCode || pairs.length === 0 || isSuspect(rules)
    pairs.push(await run({ earlier: pairs, thorough, lifetimeMs: lifetimeAfter(pairs.length, now() - start) }))
  }
  return pairs
}

/** As {@link takePairs}, in real processes. */
export function pairsOf(
  benchmark: Benchmark,
  match: Matched,
  assignment: Assignment,
  rules: Rules | number,
): Promise<Pair[]> {
  const assignmentFor = (trial: TrialRun, turn: number): Assignment => ({
    ...assignment,
    memory: false,
    answersIn: turn < ANSWERING_PAIRS && typeof rules !== 'number' ? answersIn(trial) : undefined,
  })
  const start: PairSettings['start'] = (side, options) =>
    new FreshProcess(match[side].target, { ...options, reusesBytecode: benchmark.warmUpDuration !== 0 })
  return takePairs((settings) => {
    const turn = settings.earlier.length
    const assignments = {
      base: { ...assignmentFor(match.base, turn), skipsCheck: true },
      head: assignmentFor(match.head, turn),
    }
    return (timesFirstCall(benchmark) ? runColdPair : runPair)({ ...settings, start, assignments })
  }, rules)
}

/** With `--profile`, where a head that takes `time` has gained it. A profile that fails adds to `caveats`. */
export async function explain(
  { base, head }: Matched,
  time: number,
  ratio: number,
  caveats: string[],
  { root, explainIn: scratch }: PairedSettings,
): Promise<Gain[] | undefined> {
  if (!scratch) return undefined
  const profile = (run: TrialRun) => costsOf(run.target, { scratch, root: inSide(run.side, root) })
  try {
    return gainsBetween(await profile(base), time / ratio, await profile(head), time)
  } catch (error) {
    caveats.push(`it could not be profiled: ${gist(error)}`)
    return undefined
  }
}
