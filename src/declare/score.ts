import type { Measured } from '../results/model.ts'
import { rounded, summarise } from '../results/summarise.ts'
import type { Observations } from '../sampling/observe.ts'
import type { SampleSize, SampleSizeStrategy } from '../sampling/sample-size.ts'
import type { Job } from '../sampling/session.ts'
import { DEFAULT_TIMEOUT_MS } from '../sampling/time-limit.ts'
import { DEFAULT_WARM_UP_MS } from '../sampling/warm-up.ts'
import { median } from '../stats/basics.ts'
import { warningsOf } from '../warnings/index.ts'
import type { Declaration } from './host.ts'

/** What the plugin's options say about every benchmark. A benchmark's own options come first. */
export interface Defaults {
  warmUpDuration?: number | undefined
  sampleSize?: SampleSize | undefined
  memory?: boolean | undefined
}

export const withDefaults = (options: Declaration['options'], defaults: Defaults, strategy: SampleSizeStrategy) => ({
  warmUpDuration: options.warmUpDuration ?? defaults.warmUpDuration ?? DEFAULT_WARM_UP_MS,
  sampleSize: options.sampleSize ?? defaults.sampleSize ?? strategy,
  timeout: options.timeout ?? DEFAULT_TIMEOUT_MS,
  memory: defaults.memory ?? false,
})

export function jobOf({ body, async, options, strategy, invalid }: Declaration, defaults: Defaults): Job {
  if (invalid) throw invalid
  const { input, setup, teardown } = options
  return { fn: body(), async, input, setup, teardown, ...withDefaults(options, defaults, strategy) }
}

/** A benchmark's score from the processes that measured it, which all used the same `inner`. */
export function scoreOf(processes: Observations[], options: Declaration['options'], forked = false): Measured {
  const [{ sampleSize, floor, memory }] = processes as [Observations]
  const attempts = Math.max(...processes.map((measurement) => measurement.attempts))
  const pace = median(processes.flatMap(({ paces }) => paces))
  const entries = processes.map(({ samples }) => samples)
  return {
    ...summarise(entries, sampleSize.inner, options.throughput),
    ...(attempts > 1 && { attempts }),
    ...(floor !== undefined && { floor: rounded(floor) }),
    ...(pace > 0 && { pace: rounded(pace) }),
    ...(forked && { forks: entries.map((samples) => rounded(median(samples))) }),
    ...(memory && { memory: { ...memory, gcShare: rounded(memory.gcShare) } }),
    warnings: warningsOf(processes),
  }
}
