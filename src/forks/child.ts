// Runs inside a forked process: loads one file, and runs one of its benchmarks on request from the parent.

import { existsSync } from 'node:fs'
import module from 'node:module'
import { runInThisContext } from 'node:vm'
import { Collector } from '../api/collector.ts'
import { forbidExit } from '../api/errors.ts'
import { benchmarkFor, registry, type Selector } from '../api/registry.ts'
import type { Benchmark } from '../timing/benchmark.ts'
import { armWatchdog, disableWatchdog } from '../timing/limits/watchdog.ts'
import { MARKS } from '../timing/loop/generate.ts'
import { prepareWindows } from '../timing/sampling/windows.ts'
import { nodeImportIn } from './cold-import.ts'
import type { ParentCalls } from './module-source.ts'
import { requestKey } from './modules/fetched.ts'
import { JSON_CHANNEL, overJson } from './port.ts'
import type { ChildCalls, Program } from './protocol.ts'
import type { Coverage } from './recording/coverage.ts'
import type { Recorder } from './recording/recorder.ts'
import { reuseResolutions } from './resolutions.ts'
import { connect, type Port } from './rpc.ts'
import { runFor, sessionCalls } from './session-calls.ts'

export type Parent = Pick<ParentCalls, 'fetch' | 'ask'>

export interface LoadRequest<Settings> {
  program: Program<Settings>
  /** The benchmark to run. It changes when the parent moves on to one of `following`. */
  selector: Selector
  following: Selector[]
  parent: Parent
  /** Call this with the benchmark, between its before and after hooks. Resolves when the parent is done with it. */
  use(benchmark: Benchmark): Promise<void>
}

/** Loads a file and hands the selected benchmark to `use`. It resolves when the last hook has run. */
export type Loader<Settings> = (request: LoadRequest<Settings>) => Promise<void>

/** Passes each declared benchmark that the parent selects to `request.use`. */
export async function serveEach(request: LoadRequest<unknown>): Promise<void> {
  for (let wanted: Selector | undefined; wanted !== request.selector; ) {
    wanted = request.selector
    const benchmark = benchmarkFor(wanted)
    if (benchmark) await request.use(benchmark)
  }
}

/** For a loader without Vitest's runner: collects the benchmarks that `load` declares, and serves them. */
export async function serveCollected(request: LoadRequest<unknown>, load: () => Promise<void>): Promise<void> {
  const collector = new Collector()
  registry.host = collector
  await load()
  await collector.collect()
  await serveEach(request)
}

// Captured before a benchmark file can fake them.
const hrtime = process.hrtime.bigint
const { performance } = globalThis
const idleMs = () => performance.nodeTiming.idleTime

const mark = (name: string) => runInThisContext(`(function ${name}() {})()`)

const port = process.env[JSON_CHANNEL] ? overJson(process as Port, await import('devalue')) : (process as Port)
delete process.env[JSON_CHANNEL]
// Libraries pass `execArgv` on to worker threads, which reject V8 flags. Ours are at the front.
while (/^--(?:random-seed=|no-memory-reducer|m(?:in|ax)-semi-space-size=)/.test(process.execArgv[0] ?? ''))
  process.execArgv.shift()
process.execArgv = process.execArgv.filter((flag) => !flag.startsWith('--cpu-prof'))

/** Mutes output, as the worker has already shown what the file prints on load. Returns a function that unmutes. */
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

/** Starts handling the parent's calls. */
export function serve<Settings>(loader: Loader<Settings>): void {
  let benchmark: Benchmark
  const { step, ...session } = sessionCalls(() => benchmark)
  let runWindows: () => Promise<void>
  let recorder: Recorder | undefined
  let coverage: Coverage | undefined
  let hasSideEffects = false
  let hasStarted: boolean | undefined
  let closing: Promise<void> | undefined
  let release = () => {}
  let hooksEnded: Promise<void>
  let request: LoadRequest<Settings>
  let arrive = () => {}

  /** Resolves to whether the loader reaches the selected benchmark. */
  const arrival = () =>
    new Promise<boolean>((resolve, reject) => {
      arrive = () => resolve(true)
      hooksEnded.then(() => resolve(false), reject)
    })

  const closeSession = () => {
    registry.coldImport = undefined
    return session.close()
  }

  const calls: Omit<ChildCalls, 'sampleCpu'> = {
    ...session,
    async record(watchdog) {
      // Start the watchdog thread before recording, or it would be mistaken for one of the benchmark's.
      if (watchdog) armWatchdog(0)()
      recorder ??= new (await import('./recording/recorder.ts')).Recorder()
      await recorder.coverage.restart()
    },
    async watchFootprint() {
      const { watchAccess } = await import('./recording/access.ts')
      watchAccess(({ kind }) => {
        hasSideEffects ||= ['write', 'listen', 'connect', 'program'].includes(kind)
      })
    },
    footprint: async () => ({ hasSideEffects, peakBytes: 1024 * process.resourceUsage().maxRSS }),
    async hasStartedOthers() {
      if (hasStarted !== undefined) return hasStarted
      hasStarted = false
      const { watchCommands } = await import('./recording/watch.ts')
      const note = () => {
        hasStarted = true
      }
      watchCommands(note)
      module.syncBuiltinESMExports()
      process.on('worker', note)
      return false
    },
    async callCounts() {
      coverage ??= (await import('./recording/recorder.ts')).ownCoverage()
      return coverage.callCounts()
    },
    async codeRun() {
      coverage ??= (await import('./recording/recorder.ts')).ownCoverage()
      return coverage.codeRun()
    },
    recording: (restarts) => (recorder as Recorder).take(restarts),
    load(program, selector, following, cache, watchdog) {
      if (!watchdog) disableWatchdog()
      // A program that the body spawns would inherit the compile cache, and start faster than it does for its users.
      if (process.env.NODE_COMPILE_CACHE === program.compileCache) delete process.env.NODE_COMPILE_CACHE
      Object.assign(registry, { defaults: program.defaults, sideRoot: program.sideRoot })
      const fetch: ParentCalls['fetch'] = async (...asked) => ({
        ...(cache.modules.get(requestKey(asked)) ?? (await remote.fetch(...asked))),
      })
      const unsilence = silence()
      const { resolutions } = cache
      const cachedBefore = resolutions.imports.size
      const stopReusing = reuseResolutions(resolutions)
      const endLoading = () => {
        unsilence()
        stopReusing()
        if (resolutions.imports.size > cachedBefore) void remote.learn(resolutions)
        // By default Node writes its compile cache on exit, too late for the round's other forks.
        if (cache.modules.size === 0) (module as { flushCompileCache?(): void }).flushCompileCache?.()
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
    async open(assignment) {
      const setupInfo = await session.open(assignment)
      if (benchmark.coldStart) registry.coldImport = nodeImportIn(request.program.file)
      return setupInfo
    },
    async moveOn(selector) {
      await closeSession()
      request.selector = selector
      release()
      return arrival()
    },
    async allowAnyTime() {
      benchmark = { ...benchmark, timeout: Number.POSITIVE_INFINITY }
    },
    runMarked: (count, ms) =>
      step(async (loop) => {
        mark(MARKS.start)
        const [start, idleBefore] = [hrtime(), idleMs()]
        await runFor(loop, count, ms)
        const [end, idle] = [hrtime(), (idleMs() - idleBefore) * 1000]
        mark(MARKS.end)
        return { start: Number(start / 1000n), end: Number(end / 1000n), idle }
      }),
    sampleAllocations: (count, ms) =>
      step(async (loop) => {
        const inspector = new (await import('node:inspector/promises')).Session()
        inspector.connect()
        const withGarbage = { includeObjectsCollectedByMajorGC: true, includeObjectsCollectedByMinorGC: true }
        await inspector.post('HeapProfiler.startSampling', { samplingInterval: 32_768, ...withGarbage })
        await runFor(loop, count, ms)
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
      closing ??= closeSession().finally(() => {
        // The worker shows what the file's hooks print.
        silence()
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
