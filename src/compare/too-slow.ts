// A head that cannot be measured within its time limit is slower, where the least that a call takes shows that.
import type { Benchmark } from '../engine/benchmark.ts'
import { isTimeout } from '../engine/limits/time-limit.ts'
import { NS_PER_MS } from '../engine/machine/clock.ts'
import { fitsPair } from '../measure/rules.ts'
import type { Change } from '../results/model.ts'
import { rounded } from '../results/summarise.ts'
import { Failed } from '../run/outcome.ts'
import type { TrialRun } from '../sides/trial-run.ts'
import { mean } from '../stats/basics.ts'
import { formatTime } from '../text/units.ts'
import type { Matched } from './sides.ts'
import { baseCosts, type PairedSettings } from './take-pairs.ts'
import { bothTimes } from './verdict.ts'

/** A results file has no infinity. */
const UNBOUNDED = 1e30

export const isTooSlow = ({ failure, wall, target }: TrialRun): boolean =>
  failure ? isTimeout(failure.thrown) : !fitsPair(wall, target.limit.ms)

/** Measures the base alone, and throws the verdict if there is one. */
export async function throwIfSlower(benchmark: Benchmark, match: Matched, settings: PairedSettings): Promise<void> {
  const { base, head, differences, caveats } = match
  const isBeyond = (ns: number) => head.leastNs > ns * (1 + settings.threshold / 100)
  if (base.failure || !isBeyond(base.wall)) return
  const costs = await baseCosts(benchmark, match, settings)
  if (!costs.every(isBeyond)) return
  const [old, least] = [mean(costs), head.leastNs]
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
