// A fresh process's side: it loads one file, and runs one of its benchmarks as the parent asks.

import { existsSync } from 'node:fs'
import module from 'node:module'
import { runInThisContext } from 'node:vm'
import { Collector } from '../api/collector.ts'
import { forbidExit, toError } from '../api/errors.ts'
import { benchmarkFor, registry, type Selector } from '../api/registry.ts'
import type { Benchmark } from '../engine/benchmark.ts'
import { armWatchdog, disableWatchdog } from '../engine/limits/watchdog.ts'
import { MARKS } from '../engine/loop/generate.ts'
import type { TimedLoop } from '../engine/loop/timed-loop.ts'
import { realClock } from '../engine/machine/clock.ts'
import { prepareWindows } from '../engine/sampling/windows.ts'
import { guardProcess, Session } from '../engine/session.ts'
import { requestKey } from './modules/fetched.ts'
import { JSON_CHANNEL, overJson } from './port.ts'
import type { ChildCalls, ParentCalls, Program } from './protocol.ts'
import type { Recorder } from './recording/recorder.ts'
import { reuseResolutions } from './resolutions.ts'
import { connect, type Port } from './rpc.ts'

export type Parent = Pick<ParentCalls, 'fetch' | 'ask'>

export interface LoadRequest<Settings> {
  program: Program<Settings>
  /** The benchmark that is wanted. The parent may move on to one of `following`, and this then changes. */
  selector: Selector
  following: Selector[]
  parent: Parent
  /** To be called with the benchmark, within its hooks. It resolves once the parent has done with it. */
  use(benchmark: Benchmark): Promise<void>
}

/** Loads a file and hands the selected benchmark to `use`. It resolves when the last hook has run. */
export type Loader<Settings> = (request: LoadRequest<Settings>) => Promise<void>

/** For a loader without Vitest's runner: gathers what `load` declares, and hands over each benchmark that is asked for. */
export async function useCollected(request: LoadRequest<unknown>, load: () => Promise<void>): Promise<void> {
  const collector = new Collector()
  registry.host = collector
  await load()
  await collector.collect()
  for (let wanted: Selector | undefined; wanted !== request.selector; ) {
    wanted = request.selector
    const benchmark = benchmarkFor(wanted)
    if (benchmark) await request.use(benchmark)
  }
}

const mark = (name: string) => runInThisContext(`(function ${name}() {})()`)

const port = process.env[JSON_CHANNEL] ? overJson(process as Port, await import('devalue')) : (process as Port)
delete process.env[JSON_CHANNEL]
// Libraries hand these on to worker threads, which refuse V8's flags. Ours stand first.
while (/^--(?:random-seed=|no-memory-reducer|m(?:in|ax)-semi-space-size=)/.test(process.execArgv[0] ?? ''))
  process.execArgv.shift()

/** What a file prints as it loads has been shown once, by the worker. Returns the undoing. */
function silence(): () => void {
  const streams = [process.stdout, process.stderr].map((stream) => ({ stream, write: stream.write }))
  for (const { stream } of streams) {
    stream.write = (...args: unknown[]) => {
      const done = args.at(-1)
      if (typeof done === 'function') done()
      return true
    }
  }
  return () => {
    for (const { stream, write } of streams) stream.write = write
  }
}

/** Makes this process answer its parent. */
export function serve<Settings>(loader: Loader<Settings>): void {
  let benchmark: Benchmark
  let session: Session
  let runWindows: () => Promise<void>
  let recorder: Recorder | undefined
  let codeRun: (() => number) | undefined
  let reachesOut = false
  let closing: Promise<void> | undefined
  let unguard = () => {}
  let release = () => {}
  let hooksEnded: Promise<void>
  let request: LoadRequest<Settings>
  let arrive = () => {}

  /** Whether the loader gets to the wanted benchmark. */
  const arrival = () =>
    new Promise<boolean>((resolve, reject) => {
      arrive = () => resolve(true)
      hooksEnded.then(() => resolve(false), reject)
    })

  /** Every failure gets a place. */
  const placed = <T>(work: Promise<T>) => work.catch((thrown) => Promise.reject(toError(thrown, benchmark.site)))
  const step = <T>(work: (loop: TimedLoop) => Promise<T>) => placed(session.step(() => work(session.loop)))

  const calls: ChildCalls = {
    async record(watchdog) {
      // The watchdog's thread starts now, or it would be taken for one of the benchmark's.
      if (watchdog) armWatchdog(0)()
      recorder ??= new (await import('./recording/recorder.ts')).Recorder()
    },
    async watchFootprint() {
      const { watchAccess } = await import('./recording/access.ts')
      watchAccess(({ kind }) => {
        reachesOut ||= ['write', 'listen', 'connect', 'program'].includes(kind)
      })
    },
    footprint: async () => ({ reachesOut, peakBytes: 1024 * process.resourceUsage().maxRSS }),
    async codeRun() {
      codeRun ??= (await import('./recording/recorder.ts')).countCodeRun()
      return codeRun()
    },
    lastAnswers: () => session.answers(false),
    async recording(restarts) {
      const recording = (recorder as Recorder).take()
      if (restarts) recorder?.restart()
      return recording
    },
    load(program, selector, following, known, watchdog) {
      if (!watchdog) disableWatchdog()
      Object.assign(registry, { defaults: program.defaults, sideRoot: program.sideRoot })
      const fetch: ParentCalls['fetch'] = async (...asked) => ({
        ...(known.modules.get(requestKey(asked)) ?? (await remote.fetch(...asked))),
      })
      const unsilence = silence()
      const { resolutions } = known
      const knownBefore = resolutions.imports.size
      const stopReusing = reuseResolutions(resolutions)
      const endLoading = () => {
        unsilence()
        stopReusing()
        if (resolutions.imports.size > knownBefore) void remote.learn(resolutions)
        // Node would write its bytecode only as it exits, too late for the other processes of the round.
        if (known.modules.size === 0) (module as { flushCompileCache?(): void }).flushCompileCache?.()
      }
      const use = (found: Benchmark) => {
        if (!benchmark) endLoading()
        benchmark = found
        arrive()
        return new Promise<void>((done) => {
          release = done
        })
      }
      request = { program: program as Program<Settings>, selector, following, parent: { fetch, ask: remote.ask }, use }
      hooksEnded = loader(request)
      return arrival()
    },
    async moveOn(selector) {
      await placed(session.close())
      request.selector = selector
      release()
      return arrival()
    },
    async allowAnyTime() {
      benchmark = { ...benchmark, timeout: Number.POSITIVE_INFINITY }
    },
    async open(assignment) {
      unguard()
      unguard = guardProcess()
      session = new Session(benchmark)
      return placed(session.open(assignment))
    },
    warmUp: (stage) => placed(session.warmUp(stage)),
    sample: (turn) => placed(session.sample(turn)),
    inspect: () => placed(session.inspect()),
    runMarked: (count, ms) =>
      step(async (loop) => {
        mark(MARKS.start)
        for (const end = realClock.now() + ms; realClock.now() < end; ) await loop.time(count)
        mark(MARKS.end)
      }),
    sampleAllocations: (count, ms) =>
      step(async (loop) => {
        const inspector = new (await import('node:inspector/promises')).Session()
        inspector.connect()
        const withGarbage = { includeObjectsCollectedByMajorGC: true, includeObjectsCollectedByMinorGC: true }
        await inspector.post('HeapProfiler.startSampling', { samplingInterval: 32_768, ...withGarbage })
        for (const end = realClock.now() + ms; realClock.now() < end; ) await loop.time(count)
        return (await inspector.post('HeapProfiler.stopSampling')).profile.head
      }),
    async openWindows(plan) {
      runWindows = await step((loop) => prepareWindows(loop, plan))
    },
    runWindows(signal) {
      // Valgrind listens for commands only while the program runs.
      for (const parent = process.ppid; !existsSync(signal) && process.ppid === parent; );
      return step(runWindows)
    },
    close() {
      closing ??= placed(session?.close() ?? Promise.resolve()).finally(() => {
        release()
        return hooksEnded
      })
      return closing
    },
  }

  const exit = process.exit.bind(process)
  process.on('disconnect', () => exit(0))
  forbidExit()
  const { remote } = connect<ParentCalls>(port, calls)
}
