// Is the head quicker only because it remembers the last answer? Then its first call runs code that later calls do not.
import { type Benchmark, timesFirstCall } from '../engine/benchmark.ts'
import { FreshProcess } from '../process/fresh-process.ts'
import type { Warning } from '../results/model.ts'
import type { TrialRun } from '../sides/trial-run.ts'
import type { Matched } from './sides.ts'

/** A head that still takes more than this share of the base's time does some of the work in every call. */
const NEXT_TO_NONE = 1 / 5
/** Enough to fill a cache for a body that goes round a list of inputs. */
const FILLING = { calls: 10_000, ns: 1e8 }

const CACHED_RESULT: Warning = {
  code: 'cached-result',
  message:
    "The head's first call does the work, and later calls do next to none, as when the last answer is remembered. " +
    'Vary the input from call to call, as with `input`, to see whether the work itself is quicker.',
}

/** How much more code the first call runs than the one after `between` more, in characters. */
async function firstCallsExcess({ target, leastBatch }: TrialRun, between: number): Promise<number> {
  // Optimised code does not count its calls.
  const child = new FreshProcess(target, { execArgv: ['--no-opt', '--no-maglev'] })
  const codeRunBy = async (calls: number) => {
    await child.calls.codeRun()
    await child.sample({ calls, count: 1 })
    return child.calls.codeRun()
  }
  // V8 counts blocks only in code that it compiles afterwards. If that fails, so does the loading.
  await child.calls.codeRun().catch(() => {})
  return child.use(async () => {
    await child.open({ timesOnly: true })
    const first = await codeRunBy(leastBatch)
    await codeRunBy(between)
    return first - (await codeRunBy(leastBatch))
  })
}

/** A constant that has been hoisted out of the call is made as the file loads, so the first call has no more to do. */
export async function cachedResult(
  benchmark: Benchmark,
  { base, head }: Matched,
  ratio: number,
): Promise<Warning | undefined> {
  if (ratio > NEXT_TO_NONE || timesFirstCall(benchmark)) return undefined
  const filling = Math.min(FILLING.calls, Math.ceil(FILLING.ns / head.wall))
  // The base may build something in its first call too.
  const isCached = async () => (await firstCallsExcess(head, filling)) > (await firstCallsExcess(base, 1))
  // Counting slows the code, so it may run out of time. The verdict stands all the same.
  return (await isCached().catch(() => false)) ? CACHED_RESULT : undefined
}
