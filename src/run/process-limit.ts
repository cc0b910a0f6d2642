// How many of a benchmark's processes can be alive at once? One that only loads the file and runs the setup shows that.
import { totalmem } from 'node:os'
import type { Benchmark } from '../engine/benchmark.ts'
import { FreshProcess, type Target } from '../process/fresh-process.ts'
import type { Footprint } from '../process/protocol.ts'

/** The user has other programs. */
const SHARE_OF_MEMORY = 1 / 4
/** What a process may gain as it warms up: the young generation of Node 24. */
const GROWTH_BYTES = 128e6

/** With more, each waits so long for its turn that V8 takes it to be idle, and shrinks its young generation. */
const MOST_PROCESSES = 30

const hasSetup = ({ setup, teardown }: Benchmark) => !!(setup ?? teardown)

/** A failure is left to the rounds, which meet it again and say why. */
async function footprintOf(benchmark: Benchmark, target: Target): Promise<Footprint> {
  const child = new FreshProcess(target, { reusesBytecode: benchmark.warmUpDuration !== 0 })
  try {
    await child.calls.watchFootprint()
    await child.load()
    if (hasSetup(benchmark)) await child.open({})
    // A teardown may fail for want of what the body makes.
    await child.calls.close().catch(() => {})
    return await child.calls.footprint()
  } catch {
    return { reachesOut: false, peakBytes: 0 }
  } finally {
    await child.close().catch(() => {})
  }
}

/** For the benchmarks of one file. */
export function processLimits(
  targetOf: (benchmark: Benchmark) => Target,
): (some: readonly Benchmark[]) => Promise<number> {
  const footprints = new Map<unknown, Footprint>()
  const room = SHARE_OF_MEMORY * Math.min(totalmem(), process.constrainedMemory() || totalmem())
  return async (some) => {
    let limit = MOST_PROCESSES
    for (const benchmark of some) {
      const target = targetOf(benchmark)
      // Benchmarks without a setup differ only by the hooks around them.
      const key = hasSetup(benchmark) ? benchmark.site : target.limit.hasHooks && benchmark.group
      const footprint = footprints.get(key) ?? (await footprintOf(benchmark, target))
      footprints.set(key, footprint)
      if (footprint.reachesOut) return 1
      limit = Math.min(limit, Math.floor(room / (footprint.peakBytes + GROWTH_BYTES)))
    }
    return Math.max(1, limit)
  }
}
