// Vitest's flags and options that have no effect on this engine. Each gets a note, so that nobody relies on it.
import type { TestCase } from 'vitest/node'
import type { BenchmarkProject } from './projects.ts'

const ONE_AT_A_TIME = "files run one at a time, unless the plugin's `workers` says otherwise"
const OWN_REPORT = "it is an option of Vitest's own report"

/** In a config these are meant for tests, so only the command line is looked at. */
const UNUSED_FLAGS: Record<string, string> = {
  maxWorkers: ONE_AT_A_TIME,
  fileParallelism: ONE_AT_A_TIME,
  maxConcurrency: 'benchmarks never run side by side',
  'sequence.concurrent': 'benchmarks never run side by side',
  noIsolate: 'each file gets a worker of its own',
  detectAsyncLeaks: 'it would slow every promise down',
  retry: 'a failure is not tried again',
  repeats: "the plugin's `forks` repeats a benchmark",
  testTimeout: 'each benchmark has a time limit of its own',
  logHeapUsage: "the plugin's `memory` measures memory",
  slowTestThreshold: OWN_REPORT,
  hideSkippedTests: OWN_REPORT,
  printConsoleTrace: OWN_REPORT,
  expandSnapshotDiff: OWN_REPORT,
  diff: OWN_REPORT,
}

const camelCase = (flag: string) => flag.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase())

export function unusedSettings(args: readonly string[], projects: BenchmarkProject[]): string[] {
  const flags = args.flatMap((arg) => {
    const name = camelCase(/^--([\w.-]+)/.exec(arg)?.[1] ?? '')
    const [, why] = Object.entries(UNUSED_FLAGS).find(([flag]) => `${name}.`.startsWith(`${flag}.`)) ?? []
    return why ? `${arg.split('=')[0]} has no effect on benchmarks: ${why}.` : []
  })
  const inSource = projects.some(({ project, options }) => options.provider && project.config.includeSource?.length)
  return inSource
    ? [
        ...flags,
        "The benchmarks of `benchmark.includeSource` are left to Vitest's own report. Move them to a .bench file.",
      ]
    : flags
}

interface Recorded {
  tasks: { perProject?: boolean; fromStore?: boolean }[]
}

/** Notes on the Vitest 5 features that a test uses and that only Vitest's own report shows. */
export function unusedInTest(test: TestCase): string[] {
  const tasks = (test as { benchmarks?(): Recorded[] }).benchmarks?.().flatMap(({ tasks }) => tasks) ?? []
  const names = [
    ...(tasks.some(({ perProject }) => perProject) ? ['`perProject`'] : []),
    ...(tasks.some(({ fromStore }) => fromStore) ? ['`bench.from`'] : []),
  ]
  return names.map((name) => `Only Vitest's own report shows the results of ${name}. Add --reporter=verbose.`)
}
