import { existsSync, rmSync } from 'node:fs'
import { join, relative, resolve } from 'pathe'
import type { TestSpecification, Vitest } from 'vitest/node'
import { listed } from '../../common/text/units.ts'
import { type Baseline, compareWithBaseline, matchesAny, noMatchError } from '../../compare/baseline.ts'
import { assembleHistory } from '../../compare/history/assemble.ts'
import { compareWithRef, type RefSettings } from '../../compare/ref-comparison.ts'
import { ignoredPaths } from '../../compare/sides/missing-files.ts'
import { BUILD_OR_COPY } from '../../compare/sides/side.ts'
import { type BenchmarkResult, hasFailed, type ProjectFile, type Results } from '../../results/model.ts'
import { fileKey, wholeRunError } from '../../results/sections.ts'
import type { HistoryRequest } from '../setup/preparation.ts'
import { fileMetaOf, WHOLE_FILE } from './task-meta.ts'
import { outcomeOf, projectFileOf, resultsIn, wasLost } from './task-results.ts'

/** What a run is compared with. */
export interface Comparer {
  /** Called before anything is measured. Throws if the comparison cannot work. */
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
      const isSaved = ({ project, moduleId }: TestSpecification) =>
        savedFiles.has(fileKey(projectFileOf(project, moduleId)))
      for (const file of files.filter(isSaved)) {
        await vitest.collectTests([file])
        const declared = [...(file.testModule?.children.allTests() ?? [])].flatMap((test) =>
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
      const ownThreshold = (result: BenchmarkResult) => outcomeOf(result).threshold
      const compared = compareWithBaseline(results, baseline, threshold, inScope, memoryThreshold, ownThreshold)
      const scored = results.benchmarks.map((result) => ({ ...result, runs: result.status !== 'skipped' }))
      if (mustMatch && !results.interrupted && scored.length > 0 && !matchesAny(baseline, scored)) {
        compared.errors = [...compared.errors, wholeRunError(noMatchError(baseline).message)]
      }
      mustMatch = false
      return compared
    },
  }
}

/** A merge of shards uses only their blobs, never the journals. */
export const historyComparer = (
  { range, journals }: HistoryRequest,
  threshold: number,
  isMerge: boolean,
): Comparer => ({
  compare(results) {
    const finished = results.benchmarks.flatMap((result) => outcomeOf(result).history ?? [])
    const isWhole = !results.interrupted && results.errors.length === 0 && !results.benchmarks.some(wasLost)
    const history = assembleHistory(finished, range, threshold, isMerge || isWhole ? undefined : journals)
    // The journals are for resuming, so a complete run removes them and the next one measures again.
    if (isWhole && !isMerge) rmSync(journals, { recursive: true, force: true })
    const notes =
      isWhole || isMerge ? results.notes : [...(results.notes ?? []), 'Run the same command again to go on from here.']
    return { ...results, history, notes }
  },
})

/** Suggests git-ignored files as the cause, for a failure whose reason names no path. */
function ignoredNote({ benchmarks, errors, comparison }: Results, repository: string, explained: string[]): string[] {
  const hasNoCause = comparison?.uncompared?.some((one) => !explained.includes(fileKey(one)))
  const ignored = hasNoCause || benchmarks.some(hasFailed) || errors.length > 0 ? ignoredPaths(repository) : []
  if (ignored.length === 0) return []
  return [`No side has what git ignores, such as ${listed(ignored)}. Is any of that needed? ${BUILD_OR_COPY}`]
}

export const refComparer = (settings: RefSettings, vitest: Vitest): Comparer => ({
  compare(results) {
    const { repository } = settings.base
    const files = vitest.state.getTestModules().map((module) => ({
      place: projectFileOf(module.project, module.moduleId),
      hasLoaded: module.children.size > 0,
      ...fileMetaOf(module.meta()),
    }))
    const named = files.flatMap(({ place, missing = [] }) =>
      missing.map((one) => ({ ...place, ...one, file: relative(vitest.config.root, join(repository, one.file)) })),
    )
    // Every shard lists the deleted files, so duplicates are dropped.
    const missing = [...new Map(named.map((one) => [JSON.stringify([one.file, one.group, one.name]), one])).values()]
    const uncompared = files.flatMap(({ place, hasLoaded, lacking }) =>
      lacking && !hasLoaded ? { ...place, ...WHOLE_FILE, reason: lacking, ofHead: true } : [],
    )
    const errors = results.errors.filter((error) => !uncompared.some((one) => fileKey(one) === fileKey(error)))
    const compared = compareWithRef({ ...results, errors }, outcomeOf, settings, { missing, uncompared })
    const explained = files.filter(({ namesMissingPath }) => namesMissingPath).map(({ place }) => fileKey(place))
    compared.comparison?.notes.push(...ignoredNote(compared, repository, explained))
    return compared
  },
})
