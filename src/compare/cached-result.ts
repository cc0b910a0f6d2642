// Detects a head that is faster only because it caches its result: its first call runs code that later calls skip.

import { Fork } from '../forks/fork.ts'
import type { Warning } from '../results/model.ts'
import { type Benchmark, timesFirstCall } from '../timing/benchmark.ts'
import type { Matched } from './matching.ts'
import type { TrialRun } from './sides/trial-run.ts'

/** A head that still takes more than this share of the base's time does some of the work in every call. */
const MAX_CACHED_RATIO = 1 / 5
/** Enough calls to fill the cache of a body that cycles through a list of inputs. */
const FILLING = { calls: 10_000, ns: 1e8 }

const CACHED_RESULT: Warning = {
  code: 'cached-result',
  message:
    "The head's first call does the work, and later calls do next to none, as when the last answer is remembered. " +
    'Vary the input from call to call, as with `input`, to see whether the work itself is quicker.',
}

/** How many more characters of code the first call executes than a call made after `between` further calls. */
async function firstCallExtraCode({ target, minBatch }: TrialRun, between: number): Promise<number> {
  // V8's coverage does not count calls in optimised code.
  const child = new Fork(target, { execArgv: ['--no-opt', '--no-maglev'] })
  const codeRunBy = async (calls: number) => {
    await child.calls.codeRun()
    await child.sample({ calls, count: 1 })
    return child.calls.codeRun()
  }
  // Block coverage applies only to code compiled after it starts. If this fails, loading the file fails too.
  await child.calls.codeRun().catch(() => {})
  return child.use(async () => {
    await child.open({ timesOnly: true })
    const first = await codeRunBy(minBatch)
    await codeRunBy(between)
    return first - (await codeRunBy(minBatch))
  })
}

/** A constant hoisted out of the body is not flagged: it is built at load time, not in the first call. */
export async function cachedResult(
  benchmark: Benchmark,
  { base, head }: Matched,
  ratio: number,
): Promise<Warning | undefined> {
  if (ratio > MAX_CACHED_RATIO || timesFirstCall(benchmark)) return undefined
  const filling = Math.min(FILLING.calls, Math.ceil(FILLING.ns / head.wall))
  // The base may build something in its first call too.
  const isCached = async () => (await firstCallExtraCode(head, filling)) > (await firstCallExtraCode(base, 1))
  // Coverage slows the code, so this check may time out. That does not affect the verdict.
  return (await isCached().catch(() => false)) ? CACHED_RESULT : undefined
}
