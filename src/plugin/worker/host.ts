import { afterAll, describe, type RunnerTask, type RunnerTestCase, type TestContext, TestRunner, test } from 'vitest'
import { toError } from '../../declare/errors.ts'
import { type Declaration, type GroupDeclaration, type Host, identityOf, registry } from '../../declare/host.ts'
import { type BenchmarkMeta, META_KEY, metaOf, type TaskEntry } from '../../results/task-meta.ts'
import { curveOf } from '../../sampling/sample-size.ts'
import { workerSettings } from './context.ts'
import { flushResults, hasPerTestHooks, workerState } from './internals.ts'
import { runBenchmark } from './run-benchmark.ts'

/** Our own time limits apply instead, and a measurement is never repeated or run beside another. */
const TEST_OPTIONS = { timeout: 0, retry: 0, repeats: 0, concurrent: false }

const modeOptions = ({ mode }: Declaration | GroupDeclaration) => (mode === 'run' ? {} : { [mode]: true })

function curveFor({ strategy }: Declaration): Pick<BenchmarkMeta, 'curve'> {
  const { curves, defaults } = workerSettings() ?? {}
  const fixed = defaults?.sampleSize
  try {
    return curves ? { curve: curveOf(fixed ? () => fixed : strategy) } : {}
  } catch (error) {
    return { curve: String((error as Error | undefined)?.message ?? error) }
  }
}

function satisfyAssertions(context: TestContext): void {
  if (workerState().config.expect?.requireAssertions) context.expect?.(context.task).toBeDefined()
}

/** A result is known by its file, group and name. Under `describe`, two benchmarks could pass for each other. */
function checkPlace({ group, site }: Declaration, { suite }: RunnerTestCase): void {
  const outer = group ? suite?.suite : suite
  if (outer)
    throw toError(
      new Error(`A benchmark cannot be declared inside describe("${outer.name}"). Use group() instead.`),
      site,
    )
}

function checkTime({ name }: Declaration | GroupDeclaration): void {
  const running = TestRunner.getCurrentTest()
  if (running)
    throw new Error(`"${name}" is declared while "${running.name}" runs. Declare it at the top level, or in a group().`)
}

/** The hooks of setup files count as the file's own, and are meant for tests; they are given the benefit of the doubt. */
const sharesHooks = ({ group }: Declaration, { suite, file }: RunnerTestCase): boolean =>
  !!group?.interleave &&
  !!suite &&
  (hasPerTestHooks(suite) || (workerState().config.setupFiles.length === 0 && hasPerTestHooks(file)))

/** A group is a suite, and a benchmark is a test whose result travels in its `meta`. */
class VitestHost implements Host {
  readonly #declarations: Declaration[] = []

  addBenchmark(declaration: Declaration): void {
    checkTime(declaration)
    const index = this.#declarations.push(declaration) - 1
    const meta: object = {
      [META_KEY]: { entries: [{ identity: identityOf(declaration) }], index, ...curveFor(declaration) },
    }
    test(declaration.name, { ...TEST_OPTIONS, ...modeOptions(declaration), meta }, async (context) => {
      const { task, signal } = context
      satisfyAssertions(context)
      checkPlace(declaration, task)
      await flushResults(task)
      const selected = () =>
        (task.suite ?? task.file).tasks
          .filter(({ mode }) => mode === 'run')
          .flatMap((other) => this.#declarationOf(other))
      await runBenchmark(declaration, metaOf(task.meta)?.entries[0] as TaskEntry, {
        declared: this.#declarations,
        selected,
        signal,
        file: task.file.filepath,
        sharesHooks: sharesHooks(declaration, task),
      })
    })
  }

  #declarationOf({ meta }: RunnerTask): Declaration[] {
    return [this.#declarations[metaOf(meta)?.index ?? -1]].filter((declaration) => declaration !== undefined)
  }

  addGroup(group: GroupDeclaration): void {
    checkTime(group)
    describe(group.name, { ...modeOptions(group), concurrent: false, shuffle: false }, async () => {
      const before = this.#declarations.length
      const error = await group.collect()
      if (!error) return
      // Throwing here would fail the whole file. A hook fails the group alone, once its benchmarks have run.
      afterAll(() => {
        throw error
      })
      if (this.#declarations.length === before) test('(group body)', (context) => satisfyAssertions(context))
    })
  }
}

let hostedFile: string | undefined

/** Takes the declarations of the file that is being collected, provided that the plugin is part of this run. */
export function installHost(): void {
  const file = workerState()?.filepath
  if (!workerSettings() || (registry.host && file === hostedFile)) return
  hostedFile = file
  registry.host = new VitestHost()
  registry.groups = 0
}
