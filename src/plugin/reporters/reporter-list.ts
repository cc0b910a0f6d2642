import type { Reporter, TestModule, Vitest } from 'vitest/node'
import { annotationsOf, folderInCheckout } from '../../reporters/github/annotations.ts'
import type { ReporterName } from '../../reporters/names.ts'
import { type ConfiguredReporter, isNamed } from '../internals/reports.ts'
import type { ReporterChoice } from '../options.ts'
import type { Report, RunContext } from '../run-context.ts'
import * as ours from './index.ts'
import { withoutFiles } from './without-files.ts'

const CLASSES: Record<ReporterName, new (options?: ours.ReporterOptions & ours.GithubReporterOptions) => Reporter> = {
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

/** The reporters that Vitest picks by default, for a person, an agent or GitHub. Ours replace them for benchmarks. */
const REPLACED = ['default', 'agent', 'minimal', 'github-actions']
/** Vitest's machine-readable reporters. They write to standard output unless they are given a file. */
const DATA = ['json', 'junit', 'tap', 'tap-flat']

function create(choice: ReporterChoice): Reporter {
  if (typeof choice === 'string') return new CLASSES[choice]()
  return Array.isArray(choice) ? new CLASSES[choice[0]](choice[1]) : choice
}

/** The default reporter. It moves to standard error when a program reads standard output. */
export const defaultHistogram = (): Reporter => new ours.HistogramReporter({}, true)

/** Vitest's configured reporters, then ours. `afterTheirs` is called once Vitest's terminal reporters have finished. */
export function combineReporters(
  vitest: Vitest,
  context: RunContext,
  configured: ConfiguredReporter[],
  choices: ReporterChoice[] | undefined,
  afterTheirs: (modules: readonly TestModule[]) => unknown,
): ConfiguredReporter[] {
  const ended: unknown[] = []
  const last: Reporter = {
    // Vitest calls all reporters concurrently, so being last in the list is not enough.
    async onTestRunEnd(modules) {
      await Promise.all(ended.splice(0))
      await afterTheirs(modules)
    },
  }
  const { outputFile, root, shard } = vitest.config
  const annotate = ({ run }: Report) => {
    const stream = context.stdoutTaken ? vitest.logger.errorStream : vitest.logger.outputStream
    if (!context.annotates && !shard) stream.write(annotationsOf(run, folderInCheckout(root)).join(''))
  }
  const theirs = configured.map((entry) => {
    if (!isNamed(entry)) return entry
    if (entry.name === 'github-actions') context.listeners.add(annotate)
    const file = entry.options.outputFile ?? (typeof outputFile === 'string' ? outputFile : outputFile?.[entry.name])
    // On Vitest 5 these two have a file by default.
    const filed =
      file || (vitest.mode !== 'benchmark' && ['json', 'junit'].includes(entry.name) && !entry.options.stdout)
    if (DATA.includes(entry.name) && !filed) context.stdoutTaken = true
    const terminal = REPLACED.includes(entry.name) && entry.create()
    return terminal
      ? withoutFiles(terminal, vitest, ({ project, moduleId }) => context.isBenchmarkFile(project, moduleId), ended)
      : entry
  })
  const listed = configured.some((entry) => entry instanceof ours.HistogramReporter)
  return [...theirs, ...(choices?.map(create) ?? (listed ? [] : [defaultHistogram()])), last]
}
