import { existsSync, rmSync } from 'node:fs'
import { resolve } from 'pathe'
import type { TestSpecification, Vitest } from 'vitest/node'
import { type Baseline, compareWithBaseline, matchesAny, noMatchError } from '../../compare/baseline.ts'
import { compareWithRef, type RefSettings } from '../../compare/ref-comparison.ts'
import { assembleHistory } from '../../history/assemble.ts'
import type { ProjectFile } from '../../results/model.ts'
import type { Results } from '../../results/results.ts'
import { fileError, fileKey } from '../../results/sections.ts'
import type { HistoryRequest } from '../setup/preparation.ts'
import { outcomeOf, placeOfFile, resultsIn, wasLost } from './task-results.ts'

/** What a run is compared with. */
export interface Comparer {
  /** Before anything is measured. Throws where comparing cannot work. */
  prepare?(files: TestSpecification[]): Promise<void>
  compare(results: Results): Results
}

export function baselineComparer(
  vitest: Vitest,
  baseline: Baseline,
  threshold: number,
  memoryThreshold: number | undefined,
): Comparer {
  const savedFiles = new Set(baseline.results.benchmarks.map(fileKey))
  // One shard, the changed files, or one rerun in watch mode may well hold only new benchmarks.
  let mustMatch = !(vitest.config.shard || vitest.config.changed || vitest.config.related)
  return {
    async prepare(files) {
      if (!mustMatch || files.length === 0 || vitest.config.mergeReports) return
      // Names are known only once a file has loaded; the first match ends the search.
      for (const file of files.filter(({ project, moduleId }) =>
        savedFiles.has(fileKey(placeOfFile(project, moduleId))),
      )) {
        const { testModules } = await vitest.collectTests([file])
        const module = testModules.find(
          ({ project, moduleId }) => project === file.project && moduleId === file.moduleId,
        )
        const declared = [...(module?.children.allTests() ?? [])].flatMap((test) =>
          resultsIn(test).map((result) => ({ ...result, runs: test.options.mode !== 'skip' })),
        )
        // A file that fails to load, or that holds Vitest's own benchmarks, shows its names only by running.
        if (declared.length === 0 || matchesAny(baseline, declared)) return
      }
      throw noMatchError(baseline)
    },
    compare(results) {
      const ran = new Set([...results.benchmarks, ...results.errors].map(fileKey))
      const inScope = (saved: ProjectFile) =>
        ran.has(fileKey(saved)) || !existsSync(resolve(vitest.config.root, saved.file))
      const compared = compareWithBaseline(
        results,
        baseline,
        threshold,
        inScope,
        memoryThreshold,
        (result) => outcomeOf(result).threshold,
      )
      const scored = results.benchmarks.map((result) => ({ ...result, runs: result.status !== 'skipped' }))
      if (mustMatch && !results.interrupted && scored.length > 0 && !matchesAny(baseline, scored)) {
        compared.errors = [...compared.errors, fileError({ project: '', file: '' }, noMatchError(baseline).message)]
      }
      mustMatch = false
      return compared
    },
  }
}

/** A merge has only its blobs to go by. */
export const historyComparer = (
  { range, journals }: HistoryRequest,
  threshold: number,
  isMerge: boolean,
): Comparer => ({
  compare(results) {
    const finished = results.benchmarks.flatMap((result) => outcomeOf(result).history ?? [])
    const isWhole = !results.interrupted && results.errors.length === 0 && !results.benchmarks.some(wasLost)
    const history = assembleHistory(finished, range, threshold, isMerge || isWhole ? undefined : journals)
    // A later run is to measure afresh.
    if (isWhole && !isMerge) rmSync(journals, { recursive: true, force: true })
    const notes =
      isWhole || isMerge ? results.notes : [...(results.notes ?? []), 'Run the same command again to go on from here.']
    return { ...results, history, notes }
  },
})

export const refComparer = (settings: () => RefSettings): Comparer => ({
  compare: (results) => compareWithRef(results, outcomeOf, settings()),
})
