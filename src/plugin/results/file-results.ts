import type { TestModule } from 'vitest/node'
import type { BenchmarkResult, RunError } from '../../results/model.ts'
import { byKey, fileKey } from '../../results/sections.ts'
import { unusedInTest } from '../setup/unused-settings.ts'
import { errorsOf, outcomeOf, projectFileOf, resultsIn } from './task-results.ts'

export interface FileResults {
  key: string
  path: string
  benchmarks: BenchmarkResult[]
  errors: RunError[]
  notes: string[]
}

export function recordOf(module: TestModule, runEnded: boolean): FileResults {
  const tests = [...module.children.allTests()]
  const benchmarks = tests.flatMap((test) => resultsIn(test, runEnded))
  return {
    key: fileKey(projectFileOf(module.project, module.moduleId)),
    path: module.moduleId,
    benchmarks,
    notes: [...benchmarks.flatMap((result) => outcomeOf(result).notes ?? []), ...tests.flatMap(unusedInTest)],
    errors: [...module.children.allSuites(), module].flatMap(errorsOf),
  }
}

/** Sorts by project and file, so that a report depends on neither run order nor sharding. */
export const sortedByFile = (records: Iterable<FileResults>): FileResults[] =>
  [...records].sort((a, b) => (a.key < b.key ? -1 : 1))

/** The latest results of every file in a watch session, so that report files stay whole after a partial rerun. */
export class LatestResults {
  readonly #records = new Map<string, FileResults>()

  get records(): FileResults[] {
    return sortedByFile(this.#records.values())
  }

  /** In a `partial` run (a name filter, or Ctrl-C), a skipped benchmark keeps its previous result. */
  add(record: FileResults, partial: boolean): void {
    const earlier = byKey(partial ? (this.#records.get(record.key)?.benchmarks ?? []) : [])
    const kept = new Map(
      [...byKey(record.benchmarks)].map(([key, result]) => [
        result,
        result.status === 'skipped' ? earlier.get(key) : undefined,
      ]),
    )
    this.#records.set(record.key, {
      ...record,
      benchmarks: record.benchmarks.map((result) => kept.get(result) ?? result),
    })
  }

  remove(path: string): void {
    for (const record of this.#records.values()) if (record.path === path) this.#records.delete(record.key)
  }
}
