// Vitest 4's own benchmark results, for `--outputJson`, `--compare`, and reporters that were written against them.
import { readFileSync } from 'node:fs'
import { relative, resolve } from 'pathe'
import type { Reporter, TestCase, TestModule, TestSuite, Vitest } from 'vitest/node'
import { checkWritable, writeAtomically } from '../../common/files/write.ts'
import { PACKAGE_NAME } from '../../common/text/packages.ts'
import type { Outcome } from '../../scoring/outcome.ts'
import { printBenchmarkTables, vitest4ResultOf } from '../internals/reports.ts'
import { metaOf } from '../results/task-meta.ts'
import { asTinybenchResult } from '../results/tinybench-result.ts'
import type { RunContext } from '../run-context.ts'

interface SavedResult {
  id: string
  measuredBy?: string
}

const OTHER_ENGINE =
  "The baseline was measured by Vitest's own bench, which adds its overhead to every call. These ratios include that, so write the baseline again."

function resultFor(name: string, outcome: Outcome, includeSamples: boolean | undefined) {
  const { latency, totalTime } = asTinybenchResult(name, outcome, includeSamples)
  const { min, max, mean, variance, sd, sem, df, critical, moe, rme, p75, p99, p995, p999 } = latency
  return {
    ...{
      name,
      rank: 0,
      rme,
      samples: latency.samples ?? [],
      totalTime: totalTime * (outcome.measured?.sampleSize.inner ?? 1),
    },
    ...{ min, max, hz: 1000 / mean, period: mean, mean, variance, sd, sem, df, critical, moe, p75, p99, p995, p999 },
    ...{ sampleCount: latency.samplesCount, median: latency.p50, measuredBy: PACKAGE_NAME },
  }
}

const suitesOf = (module: TestModule): (TestModule | TestSuite)[] => [module, ...module.children.allSuites()]

function fileReport(module: TestModule) {
  const groups = suitesOf(module).map((suite) => ({
    fullName: [module.relativeModuleId, ...(suite.type === 'suite' ? [suite.fullName] : [])].join(' > '),
    benchmarks: [...suite.children.tests()].flatMap((test) => {
      const result = vitest4ResultOf(test)
      return result ? { id: test.id, ...result, samples: [] } : []
    }),
  }))
  return { filepath: module.moduleId, groups: groups.filter(({ benchmarks }) => benchmarks.length > 0) }
}

export class Vitest4Reporter implements Reporter {
  readonly #vitest: Vitest
  readonly #context: RunContext
  #baseline: Record<string, SavedResult> | undefined

  constructor(vitest: Vitest, context: RunContext) {
    this.#vitest = vitest
    this.#context = context
  }

  onInit(): void {
    const { root, benchmark } = this.#vitest.config
    if (benchmark?.outputJson) checkWritable(resolve(root, benchmark.outputJson))
    if (!benchmark?.compare) return
    try {
      const { files } = JSON.parse(readFileSync(resolve(root, benchmark.compare), 'utf8').trim())
      const saved = (files as ReturnType<typeof fileReport>[]).flatMap(({ groups }) => groups)
      this.#baseline = Object.fromEntries(saved.flatMap(({ benchmarks }) => benchmarks).map((one) => [one.id, one]))
    } catch (error) {
      // As under Vitest alone, the run goes on: a script's first run has no baseline yet.
      this.#vitest.logger.error(`--compare could not read ${benchmark.compare}: ${(error as Error).message}`)
    }
  }

  onTestCaseResult(test: TestCase): void {
    const outcome = metaOf(test.meta())?.outcomes[0]
    if (!outcome?.measured || test.result().state !== 'passed') return
    vitest4ResultOf(test, resultFor(test.name, outcome, this.#vitest.config.benchmark?.includeSamples))
    const results = [...test.parent.children.tests()].flatMap((sibling) => vitest4ResultOf(sibling) ?? [])
    for (const [index, result] of results.sort((a, b) => a.mean - b.mean).entries()) result.rank = index + 1
  }

  /** Call it after Vitest's own reporter, whose JSON file lacks the benchmarks that ran on this engine. */
  async finish(modules: readonly TestModule[]): Promise<void> {
    const { config, logger } = this.#vitest
    const ours = modules.filter(({ project, moduleId }) => this.#context.isBenchmarkFile(project, moduleId))
    if (ours.length === 0) return
    const baseline = this.#baseline
    if (baseline) {
      await printBenchmarkTables(this.#vitest, ours.flatMap(suitesOf), baseline)
      const matched = ours.flatMap((module) => [...module.children.allTests()]).flatMap(({ id }) => baseline[id] ?? [])
      if (matched.length === 0) logger.error(`No benchmark of this run is in ${config.benchmark?.compare}.`)
      if (matched.some(({ measuredBy }) => measuredBy !== PACKAGE_NAME)) logger.error(OTHER_ENGINE)
    }
    if (!config.benchmark?.outputJson) return
    const path = resolve(config.root, config.benchmark.outputJson)
    const files = [...modules.filter((module) => !ours.includes(module)), ...ours].map(fileReport)
    writeAtomically(path, JSON.stringify({ files }, null, 2))
    logger.error(`Wrote ${relative(process.cwd(), path)}`)
  }
}
