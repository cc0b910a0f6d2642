import { existsSync } from 'node:fs'
import { relative, resolve } from 'pathe'
import type { Plugin } from 'vite'
import type { TestSpecification, Vitest } from 'vitest/node'
import { type Baseline, compareWithBaseline, matchesAny, noMatchError } from '../compare/baseline.ts'
import { compareWithRef, type RefSettings } from '../compare/ref-comparison.ts'
import { addBenchmarkFile, borrow, inRefTree, inWorkingTree, ownVersionOf, type RefTree } from '../compare/ref-tree.ts'
import { OWN_CODE } from '../results/error-info.ts'
import type { Results } from '../results/model.ts'
import { fileError, fileKey } from '../results/sections.ts'
import { entryOf } from './file-results.ts'
import { addHook } from './internals.ts'
import { keepAlivePlugin } from './keep-alive.ts'
import type { BenchmarkProject } from './projects.ts'
import { placeOfFile, readingsOf } from './task-results.ts'
import { transformBenchmarks } from './transform.ts'

/** What a run is compared with. */
export interface Comparer {
  /** Before anything is measured. Throws where comparing cannot work. */
  prepare(files: TestSpecification[]): Promise<void>
  compare(results: Results): Results
}

export function baselineComparer(vitest: Vitest, baseline: Baseline, threshold: number): Comparer {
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
          readingsOf(test).map(({ result }) => ({ ...result, runs: test.options.mode !== 'skip' })),
        )
        // A file that fails to load, or that holds Vitest's own benchmarks, shows its names only by running.
        if (declared.length === 0 || matchesAny(baseline, declared)) return
      }
      throw noMatchError(baseline)
    },
    compare(results) {
      const ran = new Set([...results.benchmarks, ...results.errors].map(fileKey))
      const inScope = (saved: { project: string; file: string }) =>
        ran.has(fileKey(saved)) || !existsSync(resolve(vitest.config.root, saved.file))
      const compared = compareWithBaseline(results, baseline, threshold, inScope)
      const scored = results.benchmarks.map((result) => ({ ...result, runs: result.status !== 'skipped' }))
      if (mustMatch && !results.interrupted && scored.length > 0 && !matchesAny(baseline, scored)) {
        compared.errors = [...compared.errors, fileError({ project: '', file: '' }, noMatchError(baseline).message)]
      }
      mustMatch = false
      return compared
    },
  }
}

const isOwnCode = (path: string) => path.startsWith(OWN_CODE)

/** Keeps the ref's side within the ref: an alias or a link that leads into the working tree is turned back. */
const refPlugin = (tree: RefTree, isBenchmark: (path: string) => boolean): Plugin => ({
  name: 'vitest-benchmark-runner:ref',
  transform: transformBenchmarks(isBenchmark),
  async resolveId(source, importer, options) {
    if (!importer?.startsWith(`${tree.folder}/`) || isOwnCode(source)) return null
    const resolve = (id: string) => this.resolve(id, importer, { ...options, skipSelf: true })
    const resolved = inRefTree(tree, source) ? { id: source } : await resolve(source)
    if (resolved && !inRefTree(tree, resolved.id)) return resolved
    // What the ref cannot resolve is looked for from today's tree: a new file, or a package under Plug'n'Play.
    const today =
      resolved ?? (await this.resolve(source, inWorkingTree(tree, importer), { ...options, skipSelf: true }))
    const counterpart = today && !isOwnCode(today.id) && inRefTree(tree, today.id)
    if (!today || !counterpart) return today
    const own = await resolve(counterpart)
    if (own) return own
    // An alias leaves the path as it was written, perhaps with no extension.
    const file = (await this.resolve(today.id, undefined, { ...options, skipSelf: true }))?.id ?? today.id
    if (!isOwnCode(file)) borrow(tree, file.split('?')[0] as string)
    // A file that is neither the ref's nor new, such as build output, must fail to load.
    return inRefTree(tree, file) ?? counterpart
  },
})

export function refComparer(tree: RefTree, settings: RefSettings, projects: BenchmarkProject[]): Comparer {
  return {
    async prepare(files) {
      const copiesOf = (matches: (own: BenchmarkProject, path: string) => boolean | undefined) => {
        const found = files.filter(({ moduleId }) => projects.some((own) => matches(own, moduleId)))
        const copies = new Set(
          found
            .flatMap(({ moduleId }) => inRefTree(tree, moduleId) ?? [])
            .flatMap((copy) => [copy, ownVersionOf(copy)]),
        )
        return (path: string) => copies.has(path)
      }
      const plugin = refPlugin(
        tree,
        copiesOf((own, path) => own.isBenchmark(path)),
      )
      const keepAlive = keepAlivePlugin(
        plugin.name,
        copiesOf((own, path) => own.isProvided?.(path)),
      )
      for (const { project, moduleId } of files) {
        addBenchmarkFile(tree, moduleId)
        const file = relative(tree.repository, moduleId)
        const note = `${file} differs from ${tree.name}'s. Where both sides ran today's version, only changes in what it imports are measured.`
        if (tree.changed.includes(file) && !tree.added.includes(file) && !tree.notes.includes(note))
          tree.notes.push(note)
        addHook(project.vite, 'resolveId', plugin)
        addHook(project.vite, 'transform', plugin)
        addHook(project.vite, 'transform', keepAlive)
      }
    },
    compare: (results) => compareWithRef(results, (result) => entryOf(result).pairing, tree, settings),
  }
}
