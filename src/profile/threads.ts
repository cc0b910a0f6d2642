// Profiles a benchmark with its worker threads and Node child processes. Waiting time is attributed to their work.
import { type Profiler, Session } from 'node:inspector'
import { setTimeout } from 'node:timers/promises'
import { join } from 'pathe'
import { OwnFolder } from '../common/files/own-folder.ts'
import { jsonLinesOf, textOf } from '../common/files/paths.ts'
import { inScratchFolder } from '../common/files/scratch.ts'
import { namesIn } from '../common/files/walk.ts'
import { Fork } from '../forks/fork.ts'
import { withPreload } from '../forks/preload.ts'
import { type Span, type Target, withoutWatchdog } from '../forks/protocol.ts'
import { measuredSamples, samplesIn, type TimedSample } from './cpu-profile.ts'
import { type Frame, type FrameResolver, pathOfUrl } from './frames.ts'
import { type Compiled, withModules } from './imports.ts'
import { TICK_MICROSECONDS } from './v8-log.ts'

/** Several times the interval at which a child process polls for the signal to write its profile. */
const WRITING_MS = 250

export const UNSEEN: Frame = { name: 'waiting for work that the profiler cannot see', kind: 'idle' }
const IN_THREAD: Frame = { name: 'in a worker thread', kind: 'harness' }
const IN_PROCESS: Frame = { name: 'in a child process', kind: 'harness' }

export interface Thread {
  /** Undefined for the thread that runs the body. */
  label: Frame | undefined
  profile: Profiler.Profile
  compiled: Compiled[]
}

export interface ThreadedRun {
  threads: Thread[]
  span: Span
  /** The fork started a process or a thread, which may be missing from `threads`. */
  hasOthers: boolean
}

/** The profiler's clock minus `process.hrtime`, in microseconds. On macOS, only one of them stops during sleep. */
function clockOffset(): number {
  const session = new Session()
  let offset = 0
  session.connect()
  session.post('Profiler.enable')
  const now = Number(process.hrtime.bigint() / 1000n)
  // Called only for the timestamp in its result.
  session.post('Profiler.startPreciseCoverage', {}, (_: unknown, result: unknown) => {
    offset = Object(result).timestamp * 1e6 - now
  })
  session.disconnect()
  return offset
}

function threadsIn(folder: string, mainPid: number | undefined): Thread[] {
  const offset = clockOffset()
  return namesIn(folder).flatMap((name) => {
    const [, pid, threadId] = /(\d+)\.(\d+)\.\d+\.cpuprofile$/.exec(name) ?? []
    if (!pid) return []
    const profile: Profiler.Profile = JSON.parse(textOf(join(folder, name)) as string)
    // Script ids are per thread, so the path is used instead.
    for (const { callFrame } of profile.nodes) callFrame.scriptId = pathOfUrl(callFrame.url)
    const compiled = jsonLinesOf<Compiled>(join(folder, `${pid}.${threadId}.compiled`))
    const inOwnProcess = threadId === '0' ? undefined : IN_THREAD
    return {
      label: Number(pid) === mainPid ? inOwnProcess : IN_PROCESS,
      profile: { ...profile, startTime: profile.startTime - offset },
      compiled: compiled.map((one) => ({ ...one, path: pathOfUrl(one.path) })),
    }
  })
}

/** `run` gets the fork once it has loaded the file, and returns the time span to analyse. */
export const profileThreads = (
  target: Target,
  scratch: string,
  run: (child: Fork) => Promise<Span>,
): Promise<ThreadedRun> =>
  inScratchFolder(async (folder) => {
    const preloading = withPreload(target, 'log-profile', { folder, interval: String(TICK_MICROSECONDS) })
    const execArgv = ['--cpu-prof', `--cpu-prof-dir=${folder}`, `--cpu-prof-interval=${TICK_MICROSECONDS}`]
    const child = new Fork(withoutWatchdog(preloading), { execArgv })
    // This starts the watching. If it fails, so does `load`, which reports the error.
    await child.calls.hasStartedOthers().catch(() => {})
    const ran = await child.use(async () => {
      const span = await run(child)
      const hasOthers = await child.calls.hasStartedOthers()
      new OwnFolder(folder).write(join(folder, 'stop'), '')
      if (hasOthers) await setTimeout(WRITING_MS)
      return { span, hasOthers }
    })
    return { ...ran, threads: threadsIn(folder, child.pid) }
  }, scratch)

/** The event loop is idle, or the thread is blocked in one of the two calls that wait for another. */
function isWaiting({ stack }: TimedSample): boolean {
  const blocks = ({ name, isProjects }: Frame) => !isProjects && (name === 'spawnSync' || name === 'atomicsWait')
  return stack.length === 0 || stack.some(blocks)
}

/** Returns a lookup of the thread's sample at a given time, or undefined if it was idle. Times must not decrease. */
function workOf(samples: TimedSample[], label: Frame): (time: number) => TimedSample | undefined {
  let next = 0
  return (time) => {
    while ((samples[next]?.time ?? time) < time) next++
    const sample = next > 0 ? samples[next] : undefined
    return sample && !isWaiting(sample) ? { ...sample, time, stack: [label, ...sample.stack] } : undefined
  }
}

/** One sample for each tick of the body's thread. `frames` are for that thread, and `otherFrames` for the rest. */
export function samplesOfThreads(
  { threads, span, hasOthers }: ThreadedRun,
  frames: FrameResolver,
  otherFrames: FrameResolver,
): TimedSample[] {
  const samplesOf = ({ profile, compiled: [preload, ...compiled] }: Thread, resolver: FrameResolver) => {
    const start = Math.max(span.start, preload?.time ?? 0)
    const inSpan = ({ time }: { time: number }) => time >= start && time <= span.end
    return withModules(samplesIn(profile, resolver).filter(inSpan), compiled.filter(inSpan))
  }
  const others = threads.flatMap((thread) => (thread.label ? workOf(samplesOf(thread, otherFrames), thread.label) : []))
  const own = threads.flatMap((thread) => (thread.label ? [] : samplesOf(thread, frames)))
  return own.flatMap((sample, index) => {
    if (!hasOthers || !isWaiting(sample)) return measuredSamples([sample], frames)
    const working = others.flatMap((workAt) => workAt(sample.time) ?? [])
    return working[index % working.length] ?? { time: sample.time, stack: [UNSEEN] }
  })
}
