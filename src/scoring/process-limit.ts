// Finds how many of a benchmark's forks can be alive at once, from a trial fork that only loads the file and sets up.
import { totalmem } from 'node:os'
import { Fork } from '../forks/fork.ts'
import type { Footprint, Target } from '../forks/protocol.ts'
import type { Benchmark } from '../timing/benchmark.ts'

/** Leaves room for the user's other programs. */
const SHARE_OF_MEMORY = 1 / 4
/** How much a process may grow during warm-up: the size of Node 24's young generation. */
const GROWTH_BYTES = 128e6

/** With more, each waits so long for its turn that V8 takes it to be idle, and shrinks its young generation. */
const MAX_PROCESSES = 30

const hasSetup = ({ setup, teardown }: Benchmark) => !!(setup ?? teardown)

/** Errors are ignored: the rounds hit them again and report them. A crash is taken to mean out of memory. */
async function footprintOf(benchmark: Benchmark, target: Target): Promise<Footprint> {
  const child = new Fork(target, { reusesBytecode: benchmark.warmUpDuration !== 0 })
  const loadAndSetUp = async () => {
    await child.calls.watchFootprint()
    await child.load()
    if (hasSetup(benchmark)) await child.open({})
    await child.calls.close()
  }
  await loadAndSetUp().catch(() => {})
  const footprint = await child.calls.footprint().catch(() => ({ hasSideEffects: false, peakBytes: totalmem() }))
  await child.close().catch(() => {})
  return footprint
}

/** For the benchmarks of one file. */
export function processLimits(
  targetOf: (benchmark: Benchmark) => Target,
): (some: readonly Benchmark[]) => Promise<number> {
  const footprints = new Map<unknown, Footprint>()
  const room = SHARE_OF_MEMORY * Math.min(totalmem(), process.constrainedMemory() || totalmem())
  return async (some) => {
    let limit = MAX_PROCESSES
    for (const benchmark of some) {
      const target = targetOf(benchmark)
      // Benchmarks without a setup differ only by the hooks around them.
      const hooksOwner = target.limit.hasHooks ? benchmark.group : 'no hooks'
      const key = hasSetup(benchmark) ? benchmark.site : hooksOwner
      const footprint = footprints.get(key) ?? (await footprintOf(benchmark, target))
      footprints.set(key, footprint)
      if (footprint.hasSideEffects) return 1
      limit = Math.min(limit, Math.floor(room / (footprint.peakBytes + GROWTH_BYTES)))
    }
    return Math.max(1, limit)
  }
}
