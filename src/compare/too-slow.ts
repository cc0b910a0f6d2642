// A head too slow to measure within its timeout is still judged `slower`, if a lower bound on its time proves it.

import { formatTime } from '../common/text/units.ts'
import type { Change } from '../results/model.ts'
import { rounded } from '../results/summarise.ts'
import { Failed } from '../scoring/outcome.ts'
import { fitsPair } from '../scoring/rounds/rules.ts'
import { mean } from '../stats/basics.ts'
import type { Benchmark } from '../timing/benchmark.ts'
import { isTimeout } from '../timing/limits/time-limit.ts'
import { NS_PER_MS } from '../timing/machine/clock.ts'
import type { Matched } from './matching.ts'
import type { TrialRun } from './sides/trial-run.ts'
import { baseCosts, type PairedSettings } from './take-pairs.ts'
import { bothTimes } from './verdict.ts'

/** In place of infinity, which JSON cannot hold. */
const UNBOUNDED = 1e30

export const isTooSlow = ({ failure, wall, target }: TrialRun): boolean =>
  failure ? isTimeout(failure.thrown) : !fitsPair(wall, target.limit.ms)

/** Measures the base alone. If the head is provably slower, throws a failure that carries the verdict. */
export async function throwIfSlower(benchmark: Benchmark, match: Matched, settings: PairedSettings): Promise<void> {
  const { base, head, differences, caveats } = match
  const isBeyond = (ns: number) => head.lowerBoundNs > ns * (1 + settings.threshold / 100)
  if (base.failure || !isBeyond(base.wall)) return
  const costs = await baseCosts(benchmark, match, settings)
  if (!costs.every(isBeyond)) return
  const [old, least] = [mean(costs), head.lowerBoundNs]
  const ratio = rounded(least / old)
  const change: Change = {
    ...{ ratio, low: ratio, high: UNBOUNDED, verdict: 'slower', atLeast: true },
    ...bothTimes(old, least),
    differences: differences.names,
    ...(caveats.length > 0 && { caveats }),
  }
  const limit = formatTime(benchmark.timeout * NS_PER_MS)
  const message = `It is too slow to measure within its timeout of ${limit}. A call takes at least ${formatTime(least)}, and ${formatTime(old)} on ${base.side.name}.`
  throw new Failed(new Error(message), { change })
}
