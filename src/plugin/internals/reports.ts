import type { Reporter, TestCase, TestProject, Vitest } from 'vitest/node'
import { QUESTION } from '../results/task-meta.ts'
import { internalsOf } from './runs.ts'

type Report = (event: string, args: unknown[]) => Promise<unknown>

/** The methods that Vitest calls for a worker's events. These two get the project before the worker's arguments. */
const OF_A_PROJECT = ['enqueued', 'collected']
const REPORTS = [...OF_A_PROJECT, 'updated', 'log', 'recordArtifact', 'recordBenchmark']

/** Sends the workers' events to `report` instead of the reporters, and their `askCommand` calls to `answer`. */
export function interceptReports(vitest: Vitest, report: Report, answer: Report): void {
  for (const event of REPORTS)
    internalsOf(vitest)._testRun[event] = (...args) => {
      const question = event === 'recordArtifact' && Object(args[1])
      if (question.type === QUESTION) return answer(question.method, question.args)
      return report(event, OF_A_PROJECT.includes(event) ? args.slice(1) : args)
    }
}

/** Replays an intercepted event in the project's Vitest, as if one of its own workers had sent it. */
export const reportTo = async (project: TestProject, event: string, args: unknown[]): Promise<unknown> =>
  internalsOf(project.vitest)._testRun[event]?.(...(OF_A_PROJECT.includes(event) ? [project, ...args] : args))

/** Tells the reporters of a run that has no file to run. */
export async function reportEmptyRun(vitest: Vitest): Promise<void> {
  const reporting = vitest as unknown as { report(event: string, ...args: unknown[]): Promise<void> }
  await reporting.report('onTestRunStart', [])
  await reporting.report('onTestRunEnd', [], [], 'passed')
}

type ReporterClass = new (options: object) => Reporter

export type ConfiguredReporter =
  Reporter | { name: string; options: Record<string, unknown>; create(): Reporter | undefined }

/**
 * Lets `edit` rewrite the reporters that Vitest is about to create. Vitest 4's bench mode keeps a list of its own,
 * where it knows no name but `default` and `verbose`; the others, such as `junit` and `blob`, are created here.
 */
export async function editReporters(
  vitest: Vitest,
  edit: (reporters: ConfiguredReporter[]) => ConfiguredReporter[],
): Promise<void> {
  const node = await import('vitest/node')
  const legacy = vitest.mode === 'benchmark'
  const classes = { ...node.ReportersMap, ...(legacy && node.BenchmarkReportsMap) } as Record<string, ReporterClass>
  const holder = (legacy ? vitest.config.benchmark : vitest.config) as {
    reporters: (string | [string, Record<string, unknown>?] | Reporter)[]
  }
  const configured = [holder.reporters].flat().map((entry): ConfiguredReporter => {
    if (typeof entry !== 'string' && !Array.isArray(entry)) return entry
    const [name, options = {}] = typeof entry === 'string' ? [entry] : entry
    const Known = classes[name]
    return { name, options, create: () => Known && new Known(options) }
  })
  holder.reporters = edit(configured).map((entry) => {
    if (!isNamed(entry)) return entry
    return legacy ? (entry.create() ?? entry.name) : [entry.name, entry.options]
  })
}

export async function blobReporter(outputFile: string | undefined): Promise<Reporter> {
  const { ReportersMap } = await import('vitest/node')
  return new ReportersMap.blob({ outputFile })
}

export const isNamed = (entry: ConfiguredReporter): entry is Exclude<ConfiguredReporter, Reporter> =>
  'create' in entry && 'options' in entry && 'name' in entry

interface Vitest4Result {
  mean: number
  rank: number
}

/** Reads what Vitest 4's own runner leaves on a benchmark's task, or with `result`, sets it. */
export function vitest4ResultOf(test: TestCase, result?: Vitest4Result): Vitest4Result | undefined {
  const { task } = test as unknown as {
    task: { meta: { benchmark?: boolean }; result?: { benchmark?: Vitest4Result } }
  }
  if (result && task.result) [task.meta.benchmark, task.result.benchmark] = [true, result]
  return task.meta.benchmark ? task.result?.benchmark : undefined
}

/** Prints Vitest 4's own table for each suite, beside the results in `compare`, which are keyed by their tasks' ids. */
export async function printBenchmarkTables(vitest: Vitest, suites: object[], compare: object): Promise<void> {
  const { BenchmarkReportsMap } = await import('vitest/node')
  const reporter: object = Object.assign(new BenchmarkReportsMap.default(), { ctx: vitest, compare })
  for (const suite of suites) (reporter as { printSuiteTable(suite: object): void }).printSuiteTable(suite)
}
