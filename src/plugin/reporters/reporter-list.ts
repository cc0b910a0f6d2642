import type { Reporter, TestModule, Vitest } from 'vitest/node'
import type { ReporterName } from '../../reporters/names.ts'
import { type ConfiguredReporter, isNamed } from '../internals.ts'
import type { ReporterChoice } from '../options.ts'
import type { RunContext } from '../run-context.ts'
import * as ours from './index.ts'
import { withoutFiles } from './without-files.ts'

const CLASSES: Record<ReporterName, new (options?: ours.ReporterOptions) => Reporter> = {
  histogram: ours.HistogramReporter,
  table: ours.TableReporter,
  json: ours.JsonReporter,
  csv: ours.CsvReporter,
  markdown: ours.MarkdownReporter,
  html: ours.HtmlReporter,
  'github-action-benchmark': ours.GithubActionBenchmarkReporter,
  bencher: ours.BencherReporter,
  github: ours.GithubReporter,
}

/** Vitest's reporters that it picks by itself, for a person or an agent to read. */
const TERMINAL = ['default', 'agent', 'minimal']
/** Vitest's reporters that a program reads, on standard output unless they are given a file. */
const DATA = ['json', 'junit', 'tap', 'tap-flat']

function create(choice: ReporterChoice): Reporter {
  if (typeof choice === 'string') return new CLASSES[choice]()
  return Array.isArray(choice) ? new CLASSES[choice[0]](choice[1]) : choice
}

/** The histogram report that nobody asked for by name. It gives way to a program that reads standard output. */
export const defaultHistogram = (): Reporter => new ours.HistogramReporter({}, true)

/** Vitest's configured reporters, followed by ours. `afterTheirs` is called once Vitest's terminal reporters have ended a run. */
export function combineReporters(
  vitest: Vitest,
  context: RunContext,
  configured: ConfiguredReporter[],
  choices: ReporterChoice[] | undefined,
  afterTheirs: (modules: readonly TestModule[]) => unknown,
): ConfiguredReporter[] {
  const ended: unknown[] = []
  const last: Reporter = {
    // Vitest calls all reporters at once.
    async onTestRunEnd(modules) {
      await Promise.all(ended.splice(0))
      await afterTheirs(modules)
    },
  }
  const { outputFile } = vitest.config
  const theirs = configured.map((entry) => {
    if (!isNamed(entry)) return entry
    // Its summary would count a slower benchmark as a pass.
    if (entry.name === 'github-actions')
      return { ...entry, options: { jobSummary: { enabled: false }, ...entry.options } }
    const file = entry.options.outputFile ?? (typeof outputFile === 'string' ? outputFile : outputFile?.[entry.name])
    // On Vitest 5 these two have a file by default.
    const filed =
      file || (vitest.mode !== 'benchmark' && ['json', 'junit'].includes(entry.name) && !entry.options.stdout)
    if (DATA.includes(entry.name) && !filed) context.stdoutTaken = true
    const terminal = TERMINAL.includes(entry.name) && entry.create()
    return terminal
      ? withoutFiles(terminal, vitest, ({ project, moduleId }) => context.isBenchmarkFile(project, moduleId), ended)
      : entry
  })
  const listed = configured.some((entry) => entry instanceof ours.HistogramReporter)
  return [...theirs, ...(choices?.map(create) ?? (listed ? [] : [defaultHistogram()])), last]
}
