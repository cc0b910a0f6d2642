import { afterAll, describe, type RunnerTask, type RunnerTestCase, type TestContext, TestRunner, test } from 'vitest'
import { registerGroup } from '../../api/adapter.ts'
import { toError } from '../../api/errors.ts'
import { type Host, registry } from '../../api/registry.ts'
import { createBench } from '../../api/vitest-bench.ts'
import type { Outcome } from '../../scoring/outcome.ts'
import type { Benchmark, Group } from '../../timing/benchmark.ts'
import { curveOf } from '../../timing/sampling/sample-size.ts'
import { type BenchmarkMeta, META_KEY, metaOf } from '../results/task-meta.ts'
import { fileState, workerSettings } from './context.ts'
import { collectingSuite, flushResults, workerState } from './internals.ts'
import { outcomesFor, runBenchmark } from './run-benchmark.ts'

/** The benchmark's own time limits replace Vitest's, and a measurement is never retried or run concurrently. */
export const TEST_OPTIONS = { timeout: 0, retry: 0, repeats: 0, concurrent: false }

const modeOptions = ({ mode }: Benchmark | Group) => (mode === 'run' ? {} : { [mode]: true })

function curveFor({ sampleSize }: Benchmark): Pick<BenchmarkMeta, 'curve'> {
  try {
    return workerSettings()?.curves
      ? { curve: curveOf(typeof sampleSize === 'function' ? sampleSize : () => sampleSize) }
      : {}
  } catch (error) {
    return { curve: String((error as Error | undefined)?.message ?? error) }
  }
}

export function satisfyAssertions(context: TestContext): void {
  if (workerState().config.expect?.requireAssertions) context.expect?.(context.task).toBeDefined()
}

/** A result is identified by file, group and name, so benchmarks in different `describe` blocks could collide. */
function checkPlace({ group, origin, site }: Benchmark, { suite }: RunnerTestCase): void {
  const outer = group ? suite?.suite : suite
  if (outer && origin !== 'vitest')
    throw toError(
      new Error(`A benchmark cannot be declared inside describe("${outer.name}"). Use group() instead.`),
      site,
    )
}

function checkTime({ name }: Benchmark | Group): void {
  const running = TestRunner.getCurrentTest()
  if (running)
    throw new Error(`"${name}" is declared while "${running.name}" runs. Declare it at the top level, or in a group().`)
}

export const benchmarkOf = ({ meta }: RunnerTask): Benchmark | undefined =>
  registry.benchmarks[metaOf(meta)?.index ?? -1]

/** The benchmarks that `benchmark` is ranked against, itself included. Only those that Vitest will run count. */
function membersBeside(benchmark: Benchmark, { suite, file }: RunnerTestCase): Benchmark[] {
  const { group, origin } = benchmark
  if (benchmark.invalid || (!group && origin === 'api')) return [benchmark]
  const running = (suite ?? file).tasks.filter(({ mode }) => mode === 'run').flatMap((task) => benchmarkOf(task) ?? [])
  return running.filter((other) => !other.invalid && other.group === group && other.origin === origin)
}

function runningIn(task: RunnerTask): Benchmark[] {
  if (task.mode !== 'run') return []
  const benchmark = benchmarkOf(task)
  if (task.type === 'suite') return task.tasks.flatMap(runningIn)
  return benchmark && !benchmark.invalid ? [benchmark] : []
}

/** A group is a suite, and a benchmark is a test whose result travels in its `meta`. */
const vitestHost: Host = {
  addBenchmark(benchmark) {
    checkTime(benchmark)
    const index = registry.benchmarks.lastIndexOf(benchmark)
    const meta: object = {
      [META_KEY]: { outcomes: outcomesFor(benchmark), index, ...curveFor(benchmark) },
    }
    test(benchmark.name, { ...TEST_OPTIONS, ...modeOptions(benchmark), meta }, async (context) => {
      const { task, signal } = context
      satisfyAssertions(context)
      checkPlace(benchmark, task)
      await flushResults(task)
      const turn = { members: membersBeside(benchmark, task), inFile: () => runningIn(task.file), signal }
      const outcomes = metaOf(task.meta)?.outcomes as Outcome[]
      await runBenchmark(benchmark, outcomes, turn, task)
      if (!outcomes.some(({ measured }) => measured)) context.skip()
    })
  },

  addGroup(group) {
    checkTime(group)
    describe(String(group.name), { ...modeOptions(group), concurrent: false, shuffle: false }, async () => {
      const before = registry.benchmarks.length
      await group.collect()
      if (!group.error) return
      // Throwing here would fail the whole file. A hook fails the group alone, once its benchmarks have run.
      afterAll(() => {
        throw group.error
      })
      if (registry.benchmarks.length === before) test('(group body)', (context) => satisfyAssertions(context))
    })
  },
}

const groupsOfSuites = new WeakMap<object, Group>()

/** Vitest 4's `bench`, on this engine. A `describe` becomes a group, whose name includes the enclosing suites'. */
export const bench = createBench(() => {
  const suite = collectingSuite()
  if (!suite) return undefined
  const group = groupsOfSuites.get(suite) ?? registerGroup(suite.fullTestName ?? suite.name)
  groupsOfSuites.set(suite, group)
  return group
})

/** Makes the declarations of the file being collected into tests, provided that the plugin is part of this run. */
export function installHost(): void {
  const file = workerState()?.filepath
  if (!workerSettings() || (registry.host && file === fileState.hostedFile)) return
  fileState.hostedFile = file
  const { defaults, sideRoot = registry.sideRoot } = workerSettings() ?? {}
  Object.assign(registry, { host: vitestHost, defaults, sideRoot, benchmarks: [], groups: [] })
}
