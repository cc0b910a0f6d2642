import { mkdtempSync } from 'node:fs'
import { join } from 'pathe'
import type { Benchmark } from '../engine/benchmark.ts'
import { BATCH_NS } from '../engine/sampling/sample-size.ts'
import { OwnFolder } from '../files/own-folder.ts'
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

type Setting = Pick<Profiling, 'scratch' | 'root'> &
  Partial<Profiling> & { processLimit(some: Benchmark[]): Promise<number> }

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

async function inLogFolder<T>(scratch: string, work: (folder: string) => Promise<T>): Promise<T> {
  const own = new OwnFolder(mkdtempSync(join(scratch, 'profile-')))
  return work(own.root).finally(() => own.remove(own.root))
}

/** The run without inlining, which shows callers, shapes and allocations. */
const guideRun = (benchmark: Benchmark, target: Target, scratch: string) =>
  inLogFolder(scratch, async (folder) => {
    const flags = [...profilerFlags(folder, false), ...GUIDE_FLAGS]
    const allocations = await whenWarm(benchmark, target, flags, async ({ calls }, batch) => {
      await calls.runMarked(batch, GUIDE_MS)
      return calls.sampleAllocations(batch, ALLOCATIONS_MS)
    })
    return { guide: readLog(folder), allocations }
  })

/** Runs a benchmark's measured loop under V8's profiler, in two processes. Its timings are not kept. */
const underProfiler = <T>(
  benchmark: Benchmark,
  target: Target,
  { scratch, root, disassemble = 'none', processLimit }: Setting,
  use: (reading: Reading, real: V8Log, folder: string) => T,
): Promise<T> =>
  inLogFolder(scratch, async (folder) => {
    const isAlone = (await processLimit([benchmark])) === 1
    const guiding = guideRun(benchmark, target, scratch)
    const guideEnded = guiding.catch(() => {})
    // The real run may load and warm up beside the guide, and has the machine to itself for its ticks.
    if (isAlone) await guiding
    const flags = profilerFlags(folder, disassemble !== 'none')
    const bodyName = await whenWarm(benchmark, target, flags, async ({ calls }, batch, name) => {
      await guiding
      await calls.runMarked(batch, RUN_MS)
      return name
    }).finally(() => guideEnded)
    const runs: Runs = { real: readLog(folder), ...(await guiding), bodyName }
    return use(readRuns(runs, target.source, root, target.selector.name), runs.real, folder)
  })

export const profileOf = (benchmark: Benchmark, target: Target, settings: Profiling & Setting): Promise<Profile> =>
  underProfiler(benchmark, target, settings, (reading, real, folder) =>
    profileFrom(real, reading, folder, { ...settings, file: target.program.file, selector: target.selector }),
  )

export const readingOf = (benchmark: Benchmark, target: Target, settings: Setting): Promise<Reading> =>
  underProfiler(benchmark, target, settings, (reading) => reading)

/** V8's log of one short run. */
export const logOf = (benchmark: Benchmark, target: Target, scratch: string): Promise<V8Log> =>
  inLogFolder(scratch, async (folder) => {
    const flags = profilerFlags(folder, false)
    await whenWarm(benchmark, target, flags, ({ calls }, batch) => calls.runMarked(batch, GLANCE_MS))
    return readLog(folder)
  })
