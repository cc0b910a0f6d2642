import type { RunnerTestCase, RunnerTestFile } from 'vitest'
import { toError } from '../../api/errors.ts'
import { decoded, isFrame } from '../../common/errors/error-info.ts'
import { checkBundleIsCurrent } from '../../forks/browser/bundled-dependencies.ts'
import { description } from '../../reporters/phrases.ts'
import { assignedStyles } from '../../reporters/terminal/color-profile.ts'
import { runEmitter } from '../../reporters/terminal/run-emitter.ts'
import { currentEnvironment, processorFeatures } from '../../results/environment.ts'
import type { Environment } from '../../results/model.ts'
import { InPlace } from '../../scoring/in-place.ts'
import { type BenchmarkContext, Failed, LeftOut, type Measure, type Outcome } from '../../scoring/outcome.ts'
import { checkSameResult } from '../../scoring/same-result.ts'
import { variantsOf } from '../../scoring/variants.ts'
import { type Benchmark, identityOf } from '../../timing/benchmark.ts'
import { realClock } from '../../timing/machine/clock.ts'
import { measurerInMainProcess } from '../browser/own-page.ts'
import { metaOf } from '../results/task-meta.ts'
import { fileState, inNode, workerSettings } from './context.ts'
import { showInEditor } from './editor-output.ts'
import { recordProgress } from './internals.ts'
import { settingWarnings } from './setting-warnings.ts'
import type { WorkerSettings } from './settings.ts'

// A variable, so that a browser's bundler does not follow it into Node's modules.
const IN_NODE = './targets.js'

const SHARED_PAGE =
  'The benchmarks of a file shared one page, where one can slow the next. Only a Chromium that Playwright starts has fresh pages.'

async function chooseMeasurer(settings: WorkerSettings, file: RunnerTestFile): Promise<Measure> {
  if (settings.hasFreshPages) return measurerInMainProcess(file)
  if (inNode) {
    const { measurerInWorker }: typeof import('./targets.ts') = await import(/* @vite-ignore */ IN_NODE)
    return measurerInWorker(settings, file)
  }
  const inPlace = new InPlace()
  return async (benchmark, benchmarkContext) => {
    const scored = await inPlace.score(benchmark, benchmarkContext).finally(checkBundleIsCurrent)
    return { ...scored, notes: [...(benchmark.notes ?? []), SHARED_PAGE] }
  }
}

const framesIn = (stack: string) => stack.split('\n').filter(isFrame).join('\n')

/** Vite source-maps every stack, which costs more than capturing it. This maps only an error that `work` throws. */
async function withPlainStacks<T>(work: () => Promise<T>): Promise<T> {
  const hook = Error.prepareStackTrace
  if (!hook || hook !== fileState.stackHook) return work()
  const unmapped = new WeakMap<Error, NodeJS.CallSite[]>()
  const plain = (error: Error, sites: NodeJS.CallSite[]) => {
    unmapped.set(error, sites)
    return [error, ...sites].join('\n    at ')
  }
  Error.prepareStackTrace = plain
  try {
    return await work()
  } catch (thrown) {
    // V8 formats a stack when it is first read, which is what fills `unmapped`.
    const [error, stack] = [thrown as Error, Object(thrown).stack]
    const sites = unmapped.get(error)
    if (sites) error.stack = stack.replace(framesIn(plain(error, sites)), () => framesIn(hook(error, sites)))
    throw thrown
  } finally {
    if (Error.prepareStackTrace === plain) Error.prepareStackTrace = hook
  }
}

const measurers = new WeakMap<object, Measure>()

const inEachRuntime = (benchmark: Benchmark) => variantsOf(benchmark, workerSettings()?.runtimes)

/** One empty outcome for each runtime. */
export const outcomesFor = (benchmark: Benchmark): Outcome[] =>
  inEachRuntime(benchmark).map((variant) => ({ identity: identityOf(variant) }))

/** Measures one benchmark of a test in each runtime, and fills in its outcomes. Throws the first failure. */
export async function runBenchmark(
  benchmark: Benchmark,
  outcomes: Outcome[],
  { members, inFile, signal }: BenchmarkContext,
  test: RunnerTestCase,
): Promise<void> {
  const benchmarkContext = {
    members: members.flatMap(inEachRuntime),
    inFile: inFile && (() => inFile().flatMap(inEachRuntime)),
    signal,
  }
  const failures: Error[] = []
  for (const [index, variant] of inEachRuntime(benchmark).entries()) {
    const outcome = outcomes[index] as Outcome
    await runVariant(variant, outcome, benchmarkContext, test).catch((error: Error) => {
      failures.push(error)
      // A test has only one state, so the error is stored per outcome, and the other outcomes keep their scores.
      if (outcomes.length > 1 || metaOf(test.meta)?.provided)
        outcome.error = { message: error.message, stack: error.stack }
    })
  }
  if (failures[0]) throw failures[0]
}

function environmentOf({ runtime }: Benchmark, { flags, countIn }: WorkerSettings): Environment {
  if (!inNode) return currentEnvironment()
  const environment = { ...currentEnvironment(), flags, features: countIn && processorFeatures() }
  if (!runtime) return environment
  if (runtime.kind === 'Node') return { ...environment, node: runtime.node }
  return { ...environment, node: runtime.node, runtime: `${runtime.kind} ${runtime.version}`, flags: [] }
}

function lineOf({ site }: Benchmark, { filepath }: RunnerTestFile): number | undefined {
  const frame = site.stack?.split('\n').find((line) => decoded(line).includes(`${filepath}:`))
  return Number(/:(\d+):\d+\)?$/.exec(frame ?? '')?.[1]) || undefined
}

async function runVariant(
  benchmark: Benchmark,
  outcome: Outcome,
  benchmarkContext: BenchmarkContext,
  test: RunnerTestCase,
): Promise<void> {
  const settings = workerSettings() as WorkerSettings
  const measure = measurers.get(test.file) ?? (await chooseMeasurer(settings, test.file))
  measurers.set(test.file, measure)
  outcome.environment = environmentOf(benchmark, settings)
  const progress = (text: string, share?: number) => void recordProgress(test, text, share)
  const start = realClock.now()
  try {
    outcome.display = { colors: assignedStyles() }
    outcome.line = lineOf(benchmark, test.file)
    outcome.notes = benchmark.notes
    outcome.threshold = benchmark.threshold
    if (benchmark.invalid) throw benchmark.invalid
    const unchecked = await withPlainStacks(() => measure(benchmark, { ...benchmarkContext, progress }))
    const scored = checkSameResult(benchmark, unchecked)
    scored.measured.warnings.push(...settingWarnings(settings, benchmark, test, scored.measured))
    outcome.display = await runEmitter(benchmark, description(scored.identity), scored.measured)
    Object.assign(outcome, scored, { durationMs: Math.round(scored.durationMs) })
  } catch (thrown) {
    if (thrown instanceof LeftOut) {
      Object.assign(outcome, thrown.facts)
      return
    }
    outcome.durationMs = Math.round(realClock.now() - start)
    if (thrown instanceof Failed) Object.assign(outcome, thrown.facts)
    throw toError(thrown instanceof Failed ? thrown.cause : thrown, benchmark.site)
  } finally {
    if (settings.ide) showInEditor(benchmark, outcome, test, benchmarkContext.members.at(-1) === benchmark)
  }
}
