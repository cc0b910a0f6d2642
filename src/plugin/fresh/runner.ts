import { type RunnerTask, type RunnerTestCase, type RunnerTestFile, type RunnerTestSuite, TestRunner } from 'vitest'
import { benchmarkFor, namesakes, registry } from '../../api/registry.ts'
import { benchmarkOf } from '../worker/host.ts'
import BenchmarkFileRunner from '../worker/runner.ts'
import { state } from './state.ts'

const withDescendants = (task: RunnerTask): RunnerTask[] =>
  task.type === 'suite' ? [task, ...task.tasks.flatMap(withDescendants)] : [task]

/** Runs one benchmark of a file, within its hooks, as the parent process directs. */
export default class FreshRunner extends BenchmarkFileRunner {
  /** True from the start of a test's body until the next suite or test begins its `before` hooks. */
  #isAfterStart = false

  constructor(...args: ConstructorParameters<typeof TestRunner>) {
    super(...args)
    // The parent maps stacks to the sources.
    Error.prepareStackTrace = state.prepareStackTrace
  }

  onBeforeRunFiles([file]: RunnerTestFile[]): void {
    const { selector, following } = state.request
    if (selector.isDryRun) {
      const isRunning = (hook: 'afterAll' | 'afterEach') =>
        withDescendants(file as RunnerTask).some(({ result }) => result?.hooks?.[hook] === 'run')
      state.cleanUp = () =>
        (['afterAll', 'afterEach'] as const).find(isRunning) ?? (this.#isAfterStart ? 'clean-up or test' : undefined)
      return
    }
    const selected = benchmarkFor(selector)
    const wanted = new Set([selected, ...following.flatMap((one) => namesakes(one)[one.occurrence] ?? [])])
    // With Vitest 5's fixture, nothing is declared until the test that the group is named after runs.
    const isWanted = (task: RunnerTask) =>
      task.type === 'test' && (selected ? wanted.has(benchmarkOf(task)) : task.fullTestName === selector.group)
    for (const task of withDescendants(file as RunnerTask))
      task.mode = withDescendants(task).some(isWanted) ? 'run' : 'skip'
  }

  override onBeforeRunSuite(suite: RunnerTestSuite): Promise<void> {
    this.#isAfterStart = false
    return super.onBeforeRunSuite(suite)
  }

  override onBeforeRunTask(test: RunnerTestCase): Promise<void> {
    this.#isAfterStart = false
    return super.onBeforeRunTask(test)
  }

  async runTask(test: RunnerTestCase): Promise<void> {
    const benchmark = benchmarkOf(test)
    this.#isAfterStart = true
    if (benchmark && state.request.selector.isDryRun) return
    if (benchmark && benchmark === benchmarkFor(state.request.selector)) await state.request.use(benchmark)
    else if (!benchmark && !state.done) await TestRunner.getTestFn(test)()
  }

  override onAfterRunFiles(files: RunnerTestFile[] = []): void {
    super.onAfterRunFiles()
    // An error that a group's body threw after declaring the benchmark does not fail the benchmark.
    const ofGroups = registry.groups.map(({ error }) => error?.message)
    // Vitest fails a file that loads and has no test. The parent reports that as a benchmark that is not declared.
    const withTests = files.filter(({ tasks, collectDuration }) => tasks.length > 0 || collectDuration === undefined)
    const errors = withTests.flatMap(withDescendants).flatMap(({ result }) => result?.errors ?? [])
    state.errors.push(...errors.filter(({ message }) => !ofGroups.includes(message)))
  }
}
