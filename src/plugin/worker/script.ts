// A script for another harness is one test. Its benchmarks are discovered as it runs, and each adds an outcome.
import { type RunnerTestCase, test, vi } from 'vitest'
import { chainSteps, type ForeignBenchmark, type Steps } from '../../api/adapter.ts'
import { description } from '../../reporters/phrases.ts'
import { NoBenchmarks } from '../../results/tally.ts'
import type { Outcome } from '../../scoring/outcome.ts'
import { execute, type ScriptHost, type ScriptRun, type Timings } from '../../scripts/execution.ts'
import { isCommonJsFile, type ModuleLoader, prepareScript, type ScriptSettings } from '../../scripts/loading.ts'
import { suppress } from '../../scripts/side-effects.ts'
import { type Benchmark, identityOf } from '../../timing/benchmark.ts'
import { limitLoading } from '../../timing/limits/time-limit.ts'
import { NS_PER_MS, realClock } from '../../timing/machine/clock.ts'
import { type BenchmarkMeta, META_KEY } from '../results/task-meta.ts'
import { fileState } from './context.ts'
import { satisfyAssertions, TEST_OPTIONS } from './host.ts'
import { recordProgress } from './internals.ts'
import { outcomesFor, runBenchmark } from './run-benchmark.ts'
import type { WorkerSettings } from './settings.ts'

const TEST_NAME = '(script)'

/** Times one call in this process, and passes the result to `take`. Synchronous if the hooks and the body are. */
function callOnce(foreign: ForeignBenchmark, take: (timings: Timings) => void): unknown {
  let start = 0
  const timed = ({ setup, input, fn, teardown }: Steps) =>
    chainSteps(
      () => setup?.(),
      () => input?.(),
      (argument) => {
        start = realClock.now()
        return fn(argument)
      },
      () => take({ samples: [(realClock.now() - start) * NS_PER_MS], inner: 1 }),
      () => teardown?.(),
    )
  const fail = (error: unknown) => take({ error: String(Object(error).message) })
  try {
    return Promise.resolve(chainSteps(() => foreign.prepare('run'), timed)).catch(fail)
  } catch (error) {
    return fail(error)
  }
}

/** Executes the script until it has ended. `measure` gives undefined for a benchmark that is left out. */
async function runToEnd(
  load: ScriptHost['load'],
  isOnlyListed: boolean,
  measure: (benchmark: Benchmark, run: ScriptRun) => Promise<Timings>,
): Promise<void> {
  const known = fileState.scriptTimings
  /** The benchmarks whose results the script has already received. Its side effects for them must not repeat. */
  const given = new Set<string>()
  /** The benchmarks that have no score. Once there is one, whatever the script prints or saves is incomplete. */
  const leftOut = new Set<string>()
  let timesLeftOut = false

  /** Code after a run may rely on its bodies having run. A left-out body is called only if its time is needed. */
  const callHere = ({ key, foreign }: ScriptRun[0]) => {
    const isWanted = leftOut.has(key) ? timesLeftOut : 'samples' in Object(known.get(key))
    suppress({ output: true })
    return isWanted && callOnce(foreign, (timings) => leftOut.has(key) && known.set(key, timings))
  }
  const host: ScriptHost = {
    load,
    suppressed: isOnlyListed ? { output: true, writes: true } : {},
    mayRepeat: true,
    isKnown: (run) => run.every(({ key }) => known.has(key)),
    async measure(run, isResumed) {
      for (const { key, benchmark } of run.filter(({ key }) => !known.has(key))) {
        known.set(key, await measure(benchmark, run))
        if (!known.get(key)) leftOut.add(key)
      }
      for (const member of isResumed ? run : []) await limitLoading('A call of the body', () => callHere(member))
      return true
    },
    timingsOf(run, isSync) {
      for (const member of isSync ? run : []) if (!member.foreign.async) callHere(member)
      const isRepeated = run.some(({ key }) => given.has(key))
      for (const { key } of run) given.add(key)
      const counts = !isRepeated && leftOut.size === 0
      const suppressed = counts ? {} : { ...repeating(), otherProcesses: true }
      return { timings: run.map(({ key }) => known.get(key)), suppressed }
    },
  }
  const repeating = () => ({ output: true, writes: true, reopensFiles: leftOut.size === 0 })
  // The script may have failed on a left-out benchmark's result. Retry once, timing a single call of each such body.
  const afterFailure = (error: unknown) => {
    if (leftOut.size === 0 || timesLeftOut) throw error
    timesLeftOut = true
    return true
  }
  while (await execute(host).catch(afterFailure)) {
    vi.resetModules()
    host.suppressed = repeating()
  }
}

/** Declares the test. Where the file is only being listed, the script is executed now, and nothing is measured. */
export async function declareScript(
  path: string,
  settings: WorkerSettings,
  loader: ModuleLoader,
  pattern: RegExp | undefined,
): Promise<void> {
  const script = settings.script as ScriptSettings
  const load = prepareScript(path, script, settings.sideRoot, isCommonJsFile(path) ? undefined : loader)
  const meta: BenchmarkMeta = { outcomes: [], provided: true }
  const matches = (name: string) => !pattern || !!name.match(pattern)
  // An editor knows only the script's one test, and asks for it by that name.
  const isAskedFor = ({ group, name }: Benchmark) =>
    (settings.ide && matches(TEST_NAME)) || matches(group?.name ? `${group.name} ${name}` : name)
  let failure: unknown

  async function measure(benchmark: Benchmark, run: ScriptRun, task?: RunnerTestCase): Promise<Timings> {
    const outcomes = outcomesFor(benchmark).map(
      (outcome): Outcome => ({ ...outcome, filtered: !isAskedFor(benchmark) }),
    )
    meta.outcomes.push(...outcomes)
    if (!task || !isAskedFor(benchmark) || task.context.signal.aborted) return undefined
    const all = run.map((member) => member.benchmark).filter((one) => isAskedFor(one) && !one.invalid)
    const members = all.filter(({ group }) => group === benchmark.group)
    await recordProgress(task, `measuring ${description(identityOf(benchmark))}`, 0)
    const context = { members, inFile: () => all, signal: task.context.signal }
    await runBenchmark(benchmark, outcomes, context, task).catch((error) => {
      failure ??= error
    })
    const [{ measured, error }] = outcomes as [Outcome]
    if (measured) return { samples: measured.samples, inner: measured.sampleSize.inner }
    return error && { error: error.message }
  }

  async function runScript(task?: RunnerTestCase): Promise<void> {
    await runToEnd(load, !task, (benchmark, run) => measure(benchmark, run, task))
    if (meta.outcomes.length === 0) throw new NoBenchmarks()
    if (failure) throw failure
  }

  if (settings.lists || (settings.sideRoot && !settings.snapshot))
    await runScript().catch((error) => {
      if (meta.outcomes.length === 0 && !(error instanceof NoBenchmarks)) throw error
      meta.listingError = { message: error.message, noBenchmarks: error instanceof NoBenchmarks }
    })
  test(TEST_NAME, { ...TEST_OPTIONS, meta: { [META_KEY]: meta } as object }, (context) => {
    satisfyAssertions(context)
    Object.assign(context.task.meta, { [META_KEY]: meta })
    return runScript(context.task)
  })
}
