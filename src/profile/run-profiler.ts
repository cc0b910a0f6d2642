// Runs a benchmark under a profiler. Timings from these runs are discarded.

import { inScratchFolder } from '../common/files/scratch.ts'
import { Fork } from '../forks/fork.ts'
import { type Target, withoutWatchdog } from '../forks/protocol.ts'
import { traceImports } from '../forks/trace-imports.ts'
import type { Profile } from '../results/model.ts'
import { warmUpAlone } from '../scoring/rounds/warm-up.ts'
import { type Benchmark, timesFirstCall } from '../timing/benchmark.ts'
import { BATCH_NS } from '../timing/sampling/sample-size.ts'
import { MIN_SHARE_OF_CHANGE } from './gains.ts'
import {
  NO_INLINING_FLAGS,
  type ProfileSettings,
  profileFrom,
  profilerFlags,
  readLog,
  withCompilerFacts,
} from './profile.ts'
import { type ProfileData, readCpuProfile, readRuns, readThreads } from './profile-data.ts'
import { profileThreads, type ThreadedRun } from './threads.ts'
import { TICK_MICROSECONDS, type V8Log, withIdleTicks } from './v8-log.ts'

const RUN_MS = 1000
const NO_INLINING_MS = 500
const SHORT_RUN_MS = 100
const ALLOCATIONS_MS = 50
/** A cold-start fork yields the ticks of only one call. */
const COLD_PROCESSES = 5

export interface Profiling extends ProfileSettings {
  root: string
  project: string
}

type Setting = Pick<Profiling, 'scratch' | 'root'> &
  Partial<Profiling> & { processLimit(some: Benchmark[]): Promise<number> }

/** Opens the benchmark and warms it up, unless its first call is what is timed. Returns the batch size. */
async function prepare(child: Fork, benchmark: Benchmark): Promise<{ batch: number; bodyName: string }> {
  const setupInfo = await child.open({})
  const { minBatch, bodyName } = setupInfo
  if (timesFirstCall(benchmark)) return { batch: minBatch, bodyName }
  const { wall } = await warmUpAlone(child, benchmark, setupInfo)
  return { batch: Math.max(minBatch, Math.round((2 * BATCH_NS) / wall)), bodyName }
}

/** The run without inlining, which shows callers, shapes and allocations. */
const runWithoutInlining = (benchmark: Benchmark, target: Target, scratch: string) =>
  inScratchFolder(async (folder) => {
    const execArgv = [...profilerFlags(folder, false), ...NO_INLINING_FLAGS]
    const child = new Fork(withoutWatchdog(target), { execArgv })
    // This starts the watching. If it fails, so does `load`, which reports the error.
    await child.calls.hasStartedOthers().catch(() => {})
    const ran = await child.use(async () => {
      const { batch } = await prepare(child, benchmark)
      await child.calls.runMarked(batch, NO_INLINING_MS)
      const allocations = await child.calls.sampleAllocations(batch, ALLOCATIONS_MS)
      return { allocations, hasOthers: await child.calls.hasStartedOthers() }
    })
    return { ...ran, noInlining: readLog(folder) }
  }, scratch)

async function dataOfThreads(benchmark: Benchmark, target: Target, { scratch, root }: Setting): Promise<ProfileData> {
  const isCold = timesFirstCall(benchmark)
  const runs: ThreadedRun[] = []
  let bodyName = ''
  const run = async (child: Fork) => {
    const prepared = await prepare(child, benchmark)
    bodyName = prepared.bodyName
    return child.calls.runMarked(prepared.batch, isCold ? 0 : RUN_MS)
  }
  while (runs.length < (isCold ? COLD_PROCESSES : 1)) runs.push(await profileThreads(target, scratch, run))
  return readThreads(runs, (await traceImports(target)).ofCall, bodyName, target, root)
}

function dataOfPage(benchmark: Benchmark, target: Target, root: string): Promise<ProfileData> {
  const child = new Fork(target)
  return child.use(async () => {
    const { batch, bodyName } = await prepare(child, benchmark)
    const sampled = await child.calls.sampleCpu(batch, timesFirstCall(benchmark) ? 0 : RUN_MS, TICK_MICROSECONDS)
    return readCpuProfile({ ...sampled, bodyName }, target.source, root, target.selector.name)
  })
}

/** Whether the body hardly waits for the threads or processes it started. Its own V8 log is then more useful. */
function worksAlone({ samples, frames }: ProfileData): boolean {
  const waiting = samples.filter(({ stack }) => stack[0] !== frames.loop && stack[0]?.kind !== 'gc')
  return waiting.length / samples.length < MIN_SHARE_OF_CHANGE
}

/** `use` also gets V8's log and its folder, if the data came from a log. */
async function withProfileData<T>(
  benchmark: Benchmark,
  target: Target,
  setting: Setting,
  use: (data: ProfileData, logged?: { log: V8Log; folder: string }) => T,
): Promise<T> {
  const { scratch, root, disassemble = 'none', processLimit } = setting
  if (target.openPage) return use(await dataOfPage(benchmark, target, root))
  if (timesFirstCall(benchmark)) return use(await dataOfThreads(benchmark, target, setting))
  return inScratchFolder(async (folder) => {
    const isAlone = (await processLimit([benchmark])) === 1
    const noInlining = runWithoutInlining(benchmark, target, scratch)
    const noInliningEnded = noInlining.catch(() => {})
    // The real run may load and warm up during the run without inlining, but is profiled only after that has ended.
    if (isAlone) await noInlining
    const child = new Fork(target, { execArgv: profilerFlags(folder, disassemble !== 'none') })
    const run = async () => {
      const { batch, bodyName } = await prepare(child, benchmark)
      await noInlining
      return { bodyName, span: await child.calls.runMarked(batch, RUN_MS) }
    }
    const { bodyName, span } = await child.use(run).finally(() => noInliningEnded)
    const { hasOthers, ...ofNoInlining } = await noInlining
    const log = readLog(folder)
    log.ticks = withIdleTicks(log.ticks, span)
    const data = readRuns({ real: log, ...ofNoInlining, bodyName }, target.source, root, target.selector.name)
    const threaded = hasOthers && (await dataOfThreads(benchmark, target, setting))
    return threaded && !worksAlone(threaded) ? use(threaded) : use(data, { log, folder })
  }, scratch)
}

/** `time` is the score. */
export const profileOf = (
  benchmark: Benchmark,
  target: Target,
  settings: Profiling & Setting,
  time: number,
): Promise<Profile> =>
  withProfileData(benchmark, target, settings, (data, logged) => {
    const profile = profileFrom(data, { ...settings, file: target.program.file, selector: target.selector }, time)
    if (logged) return withCompilerFacts(profile, logged.log, data.frames, logged.folder, settings.disassemble)
    if (settings.disassemble !== 'none')
      profile.notes.push('A cold start, and work in other threads or processes, get no machine code.')
    return profile
  })

export const profileDataOf = (benchmark: Benchmark, target: Target, settings: Setting): Promise<ProfileData> =>
  withProfileData(benchmark, target, settings, (data) => data)

/** V8's log of one short run. */
export const logOf = (benchmark: Benchmark, target: Target, scratch: string): Promise<V8Log> =>
  inScratchFolder(async (folder) => {
    const child = new Fork(target, { execArgv: profilerFlags(folder, false) })
    await child.use(async () => child.calls.runMarked((await prepare(child, benchmark)).batch, SHORT_RUN_MS))
    return readLog(folder)
  }, scratch)
