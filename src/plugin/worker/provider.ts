// Vitest 5's `benchmark.provider`: runs the `bench()` calls of a project's own files on this engine.
import { Bench, type BenchOptions, type FnOptions, type Task } from 'tinybench'
import type { RunnerTestCase } from 'vitest'
import { scoreOf, withDefaults } from '../../declare/score.ts'
import { currentEnvironment } from '../../results/environment.ts'
import type { Measured } from '../../results/model.ts'
import { type BenchmarkMeta, META_KEY, metaOf, type TaskEntry } from '../../results/task-meta.ts'
import { NS_PER_MS, realClock } from '../../sampling/clock.ts'
import { isThenable } from '../../sampling/inputs.ts'
import { observe } from '../../sampling/observe.ts'
import { BenchmarkHelper } from '../../sampling/sample-size.ts'
import type { Job } from '../../sampling/session.ts'
import type { WorkerSettings } from '../settings.ts'
import { workerSettings } from './context.ts'
import { localDefaults, settingWarnings } from './run-benchmark.ts'

interface Registration {
  name: string
  fn: () => unknown
  fnOpts?: FnOptions
}

interface Group {
  test: RunnerTestCase
  config: { retainSamples?: boolean }
  registrations: Registration[]
  options?: BenchOptions
}

async function jobOf(
  { name, fn, fnOpts = {} }: Registration,
  options: BenchOptions,
  settings: WorkerSettings,
): Promise<Job> {
  const task = { name } as Task
  const hook = (kind: 'beforeAll' | 'beforeEach' | 'afterEach' | 'afterAll') => fnOpts[kind]?.call(task, 'run')
  let inCall = false
  const endCall = async () => {
    if (inCall) await hook('afterEach')
    inCall = false
  }
  const beginCall = async () => {
    await endCall()
    await hook('beforeEach')
    inCall = true
  }
  const setup = async () => {
    await options.setup?.(task, 'run')
    await hook('beforeAll')
  }
  const teardown = async () => {
    await endCall()
    await hook('afterAll')
    await options.teardown?.(task, 'run')
  }

  // `bench()` does not say whether a function is async, so one call has to show it.
  let first: unknown
  try {
    await setup()
    await beginCall()
    first = fn()
    if (Object.hasOwn(Object(await first), 'overriddenDuration')) {
      throw new Error(
        `"${name}" reports its own time with overriddenDuration, which the \`provider\` option cannot use.`,
      )
    }
  } finally {
    await teardown()
  }
  const perCall = !!(fnOpts.beforeEach || fnOpts.afterEach)
  const async = fnOpts.async || isThenable(first)
  return {
    ...withDefaults({}, localDefaults(settings), BenchmarkHelper.sampleSize),
    fn,
    async,
    setup,
    teardown,
    input: perCall ? beginCall : undefined,
    oneAtATime: perCall,
  }
}

/** Vitest wants tinybench's statistics, so the entries are replayed through it. */
function asTinybenchResult(name: string, { samples }: Measured, retainSamples: boolean | undefined) {
  let next = 0
  const bench = new Bench({ iterations: samples.length, time: 0, warmup: false, retainSamples })
  const [task] = bench
    .add(name, () => ({ overriddenDuration: (samples[next++] as number) / NS_PER_MS }), { async: false })
    .runSync()
  return { ...task?.result, name }
}

export default {
  async run({ test, config, registrations, options = {} }: Group) {
    const settings = workerSettings() as WorkerSettings
    const start = realClock.now()
    const jobs: Job[] = []
    for (const registration of registrations) jobs.push(await jobOf(registration, options, settings))
    // Hooks may share state, as they can under tinybench, which runs one function after the other.
    const interleaved =
      jobs.length > 1 &&
      !options.setup &&
      !options.teardown &&
      registrations.every(({ fnOpts }) => !fnOpts?.beforeAll && !fnOpts?.afterAll && !fnOpts?.afterEach)
    const outcomes = []
    for (const together of interleaved ? [jobs] : jobs.map((job) => [job]))
      outcomes.push(...(await observe(together, { signal: options.signal ?? test.context.signal })))

    const meta: BenchmarkMeta = metaOf(test.meta) ?? { entries: [], provided: true }
    Object.assign(test.meta, { [META_KEY]: meta })
    const groupIndex = meta.entries.length
    const durationMs = Math.round((realClock.now() - start) / jobs.length)
    return outcomes.map((outcome, index) => {
      const { name } = registrations[index] as Registration
      const identity = {
        group: test.fullTestName,
        name,
        groupIndex,
        ...(jobs[index]?.async && { async: true }),
        ...(interleaved && { interleaved }),
      }
      const entry: TaskEntry = { identity, durationMs, environment: currentEnvironment() }
      meta.entries.push(entry)
      if ('thrown' in outcome) throw outcome.thrown
      entry.measured = scoreOf([outcome], {})
      entry.measured.warnings.push(...settingWarnings(settings))
      return asTinybenchResult(name, entry.measured, config.retainSamples)
    })
  },
}
