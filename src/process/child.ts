// A fresh process's side: it loads one file, and runs one of its benchmarks as the parent asks.

import { existsSync } from 'node:fs'
import { runInThisContext } from 'node:vm'
import { forbidExit, toError } from '../api/errors.ts'
import { registry, type Selector, selectorOf } from '../api/registry.ts'
import type { Benchmark } from '../engine/benchmark.ts'
import { waitingResources } from '../engine/inspect/loose-ends.ts'
import { readAnswers } from '../engine/inspect/verify.ts'
import { armWatchdog, disableWatchdog } from '../engine/limits/watchdog.ts'
import { MARKS } from '../engine/loop/generate.ts'
import { realClock } from '../engine/machine/clock.ts'
import type { Observations } from '../engine/observations.ts'
import { conclude, guardProcess, observe } from '../engine/observe.ts'
import { prepareWindows } from '../engine/sampling/windows.ts'
import { type Assignment, type Failure, Session } from '../engine/session.ts'
import { type FetchedModule, requestKey } from './modules/fetched.ts'
import { JSON_CHANNEL, overJson } from './port.ts'
import type { ChildCalls, ParentCalls, Program } from './protocol.ts'
import type { Recorder } from './recording/recorder.ts'
import { reuseResolutions } from './resolutions.ts'
import { connect, type Port } from './rpc.ts'

export type Parent = Pick<ParentCalls, 'fetch' | 'ask'>

export interface LoadRequest<Settings> {
  program: Program<Settings>
  selector: Selector
  parent: Parent
  /** To be called with the benchmark, within its hooks. It resolves once the parent has done with it. */
  use(benchmark: Benchmark): Promise<void>
}

/** Loads a file and hands the selected benchmark to `use`. It resolves when the last hook has run. */
export type Loader<Settings> = (request: LoadRequest<Settings>) => Promise<void>

/** A body may read another file, or take another path, on a later call. */
const TRIAL_MS = 20

const mark = (name: string) => runInThisContext(`(function ${name}() {})()`)

const port = process.env[JSON_CHANNEL] ? overJson(process as Port, await import('devalue')) : (process as Port)
delete process.env[JSON_CHANNEL]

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
  let session: Session | undefined
  let runWindows: () => Promise<void>
  let recorder: Recorder
  const fetched: FetchedModule[] = []
  let waitingBefore = 0
  let release = () => {}
  let hooksEnded: Promise<void>

  const check = (failure: Failure | undefined) => {
    if (failure) throw toError(failure.thrown, benchmark.site)
  }
  const step = async <T>(work: (session: Session) => Promise<T>): Promise<T> => {
    const value = await session?.step(() => work(session as Session))
    check(session?.failure)
    return value as T
  }

  const open = async (assignment: Assignment, changes?: Partial<Benchmark>) => {
    guardProcess()
    session = new Session({ ...benchmark, ...changes }, { ...assignment, disposable: true }, realClock)
    await session.open()
  }

  const calls: ChildCalls = {
    async record() {
      // The watchdog's thread starts now, or it would be taken for one of the benchmark's.
      armWatchdog(0)()
      recorder = new (await import('./recording/recorder.ts')).Recorder(fetched)
    },
    async callBriefly() {
      await open({ answersIn: registry.sideRoot }, { warmUpDuration: 0 })
      recorder.markCall()
      const end = benchmark.warmUpDuration === 0 ? 0 : realClock.now() + TRIAL_MS
      for (let calls = 1; calls === 1 || realClock.now() < end; calls *= 2) await step(({ loop }) => loop.time(calls))
    },
    firstAnswers: () => readAnswers(session as Session, false),
    recording: async () => ({
      ...recorder.conclude(registry.sideRoot ?? ''),
      declared: registry.benchmarks.map(selectorOf),
    }),
    load(program, selector, known, watchdog) {
      if (!watchdog) disableWatchdog()
      registry.defaults = program.defaults
      registry.sideRoot = program.sideRoot
      const fetch: ParentCalls['fetch'] = async (...request) => {
        const module = known.modules.get(requestKey(request)) ?? (await remote.fetch(...request))
        if (recorder) fetched.push(module)
        return { ...module }
      }
      const parent = { fetch, ask: remote.ask }
      const unsilence = silence()
      const { resolutions } = known
      const knownBefore = resolutions.size
      const stopReusing = reuseResolutions(resolutions)
      return new Promise((resolve, reject) => {
        const use = (found: Benchmark) => {
          benchmark = found
          unsilence()
          stopReusing()
          if (resolutions.size > knownBefore) void remote.learn(resolutions)
          resolve(true)
          return new Promise<void>((done) => {
            release = done
          })
        }
        hooksEnded = loader({ program: program as Program<Settings>, selector, parent, use })
        hooksEnded.then(() => resolve(false), reject)
      })
    },
    async observe(assignment) {
      const [observed] = (await observe([benchmark], { ...assignment, disposable: true })) as [Observations | Failure]
      if ('thrown' in observed) check(observed)
      return observed as Observations
    },
    async open(assignment, changes) {
      await open(assignment, changes)
      return step(async (opened) => {
        const { quickest = await opened.firstCall(), collectionPeriod } = opened.estimate ?? {}
        waitingBefore = waitingResources()
        const { leastBatch, work } = opened.loop
        return { estimate: { ...quickest, collectionPeriod }, leastBatch, bodyName: work.fn.name }
      })
    },
    time: (count) => step(({ loop }) => loop.time(count)),
    takeSample: (size) =>
      step((opened) => {
        if (!opened.sampler) opened.planSamples(size, size.outer, true)
        return opened.takeSample()
      }),
    async conclude() {
      const observations = await conclude(session as Session, waitingResources() - waitingBefore)
      check(session?.failure)
      return observations as Observations
    },
    runMarked: (count, ms) =>
      step(async ({ loop }) => {
        mark(MARKS.start)
        for (const end = realClock.now() + ms; realClock.now() < end; ) await loop.time(count)
        mark(MARKS.end)
      }),
    async openWindows(plan) {
      await open({}, { warmUpDuration: 0, timeout: Number.POSITIVE_INFINITY })
      runWindows = await step(({ loop }) => prepareWindows(loop, plan))
    },
    runWindows(signal) {
      // Valgrind listens for commands only while the program runs.
      for (const parent = process.ppid; !existsSync(signal) && process.ppid === parent; );
      return step(runWindows)
    },
    async close() {
      await session?.close()
      release()
      await hooksEnded
      check(session?.failure)
    },
  }

  const exit = process.exit.bind(process)
  process.on('disconnect', () => exit(0))
  forbidExit()
  const { remote } = connect<ParentCalls>(port, calls)
}
