import { afterAll, describe, type RunnerTask, test } from 'vitest'
import { type Declaration, type GroupDeclaration, type Host, identityOf, registry } from '../../declare/host.ts'
import { type BenchmarkMeta, META_KEY, metaOf, type TaskEntry } from '../../results/task-meta.ts'
import { curveOf } from '../../sampling/sample-size.ts'
import { workerSettings } from './context.ts'
import { workerState } from './internals.ts'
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

/** A group is a suite, and a benchmark is a test whose result travels in its `meta`. */
class VitestHost implements Host {
  readonly #declarations: Declaration[] = []

  addBenchmark(declaration: Declaration): void {
    const index = this.#declarations.push(declaration) - 1
    const meta: object = {
      [META_KEY]: { entries: [{ identity: identityOf(declaration) }], index, ...curveFor(declaration) },
    }
    test(declaration.name, { ...TEST_OPTIONS, ...modeOptions(declaration), meta }, async ({ task, signal }) => {
      const selected = () =>
        (task.suite ?? task.file).tasks
          .filter(({ mode }) => mode === 'run')
          .flatMap((other) => this.#declarationOf(other))
      const entry = metaOf(task.meta)?.entries[0] as TaskEntry
      await runBenchmark(declaration, entry, {
        declared: this.#declarations,
        selected,
        signal,
        file: task.file.filepath,
      })
    })
  }

  #declarationOf({ meta }: RunnerTask): Declaration[] {
    return [this.#declarations[metaOf(meta)?.index ?? -1]].filter((declaration) => declaration !== undefined)
  }

  addGroup(group: GroupDeclaration): void {
    describe(group.name, { ...modeOptions(group), concurrent: false, shuffle: false }, async () => {
      const before = this.#declarations.length
      const error = await group.collect()
      if (!error) return
      // Throwing here would fail the whole file. A hook fails the group alone, once its benchmarks have run.
      afterAll(() => {
        throw error
      })
      if (this.#declarations.length === before) test('(group body)', () => {})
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
