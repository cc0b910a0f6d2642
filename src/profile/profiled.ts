import { mkdtempSync, rmSync } from 'node:fs'
import { join } from 'pathe'
import type { Benchmark } from '../engine/benchmark.ts'
import { BATCH_NS } from '../engine/sampling/sample-size.ts'
import { warmUpAlone } from '../measure/warm-up.ts'
import { FreshProcess, type Target } from '../process/fresh-process.ts'
import type { Profile } from '../results/profile.ts'
import { GUIDE_FLAGS, type ProfileSettings, profileFrom, profilerFlags, readLog } from './profile.ts'
import { type Reading, type Runs, readRuns } from './reading.ts'
import type { V8Log } from './v8-log.ts'

const RUN_MS = 1000
const GUIDE_MS = 500
const GLANCE_MS = 100
const ALLOCATIONS_MS = 50

export interface Profiling extends ProfileSettings {
  root: string
  project: string
}

/** Warms a benchmark up in a fresh process with these flags. `work` gets the size of a batch. */
function whenWarm<T>(
  benchmark: Benchmark,
  target: Target,
  execArgv: string[],
  work: (child: FreshProcess, batch: number, bodyName: string) => Promise<T>,
): Promise<T> {
  const child = new FreshProcess(target, { execArgv })
  return child.use(async () => {
    const opened = await child.open({})
    const { wall } = await warmUpAlone(child, benchmark, opened)
    return work(child, Math.max(opened.leastBatch, Math.round((2 * BATCH_NS) / wall)), opened.bodyName)
  })
}

/** Runs a benchmark's measured loop under V8's profiler, in two processes. Its timings are not kept. */
async function underProfiler<T>(
  benchmark: Benchmark,
  target: Target,
  { scratch, root, disassemble = 'none' }: Pick<Profiling, 'scratch' | 'root'> & Partial<Profiling>,
  use: (reading: Reading, runs: Runs, folder: string) => T,
): Promise<T> {
  const [folder, guideFolder] = [mkdtempSync(join(scratch, 'profile-')), mkdtempSync(join(scratch, 'guide-'))]
  try {
    const flags = profilerFlags(folder, disassemble !== 'none')
    const bodyName = await whenWarm(benchmark, target, flags, async ({ calls }, batch, name) => {
      await calls.runMarked(batch, RUN_MS)
      return name
    })
    const guideFlags = [...profilerFlags(guideFolder, false), ...GUIDE_FLAGS]
    const allocations = await whenWarm(benchmark, target, guideFlags, async ({ calls }, batch) => {
      await calls.runMarked(batch, GUIDE_MS)
      return calls.sampleAllocations(batch, ALLOCATIONS_MS)
    })
    const runs = { real: readLog(folder), guide: readLog(guideFolder), allocations, bodyName }
    return use(readRuns(runs, target.source, root, target.selector.name), runs, folder)
  } finally {
    for (const made of [folder, guideFolder]) rmSync(made, { recursive: true, force: true })
  }
}

export const profileOf = (benchmark: Benchmark, target: Target, settings: Profiling): Promise<Profile> =>
  underProfiler(benchmark, target, settings, (reading, { real }, folder) =>
    profileFrom(real, reading, folder, { ...settings, file: target.program.file, selector: target.selector }),
  )

export const readingOf = (
  benchmark: Benchmark,
  target: Target,
  settings: Pick<Profiling, 'scratch' | 'root'>,
): Promise<Reading> => underProfiler(benchmark, target, settings, (reading) => reading)

/** V8's log of one short run. */
export async function logOf(benchmark: Benchmark, target: Target, scratch: string): Promise<V8Log> {
  const folder = mkdtempSync(join(scratch, 'profile-'))
  try {
    await whenWarm(benchmark, target, profilerFlags(folder, false), ({ calls }, batch) =>
      calls.runMarked(batch, GLANCE_MS),
    )
    return readLog(folder)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
