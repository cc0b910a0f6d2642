// What the command's flags say about the plugin's options and Vitest's.
import { resolve } from 'pathe'
import { UsageError } from '../errors/usage-error.ts'
import { type BenchmarkRunnerOptions, PLUGIN_RULES, type ReporterChoice } from '../plugin/options.ts'
import { defaultHistogram } from '../plugin/reporters/reporter-list.ts'
import { HistogramReporter, TableReporter } from '../plugin/reporters/terminal-reporters.ts'
import type { Flags } from './arguments.ts'
import { reportersNamedBy } from './reporter-flags.ts'

export function overridesOf(flags: Flags): BenchmarkRunnerOptions {
  const number = (name: 'workers' | 'forks' | 'threshold' | 'memory-threshold') => {
    const text = flags[name]?.replace(/%$/, '')
    const value = text === undefined ? undefined : text.trim() === '' ? Number.NaN : Number(text)
    const expected = value !== undefined && PLUGIN_RULES[name === 'memory-threshold' ? 'memoryThreshold' : name](value)
    if (expected) throw new UsageError(`The flag --${name} must be ${expected}, not "${flags[name]}".`)
    return value
  }
  return {
    verbose: flags.verbose,
    monochrome: flags.isMonochrome,
    memory: flags.memory,
    count: flags.count,
    production: flags['no-production'] ? false : flags.production,
    provider: flags.provider,
    build: flags.build,
    copy: flags.copy,
    runtime: flags.runtime,
    install: flags['no-install'] ? false : flags.install,
    workers: number('workers'),
    forks: flags.forks === 'auto' ? 'auto' : number('forks'),
    threshold: number('threshold'),
    memoryThreshold: number('memory-threshold'),
  }
}

const REGEXP_SYNTAX = /[\\^$.*+?()[\]{}|]/g

/** Why `-t` cannot be a regular expression, where it cannot. It may still be a name. */
export function patternFault({ testNamePattern = '' }: Flags): string | undefined {
  try {
    return void new RegExp(testNamePattern)
  } catch (error) {
    return (error as Error).message
  }
}

/** A report puts a file, a runtime and a case around the names that Vitest matches, and other signs between them. */
function patternOf(flags: Flags): RegExp | undefined {
  const given = flags.testNamePattern
  if (given === undefined) return undefined
  const name = given.replace(/^.* › /, '').replace(/^\[(?:Node|Bun|Deno) [\d.]+\] /, '')
  const [group = '', ...rest] = name.split(': ')
  const asPrinted = [
    [group, ...rest],
    [group.replace(/ \(.*\)$/, ''), ...rest],
  ].map((parts) =>
    parts.map((part) => part.replace(REGEXP_SYNTAX, '\\$&').replaceAll(' > ', ' (?:> )?')).join(':? (?:> )?'),
  )
  const wanted = [patternFault(flags) ? [] : given, rest.length > 0 ? asPrinted : asPrinted.slice(0, 1)].flat()
  return new RegExp([...new Set(wanted)].filter(Boolean).join('|'))
}

function isOnTerminal(choice: ReporterChoice): boolean {
  if (choice instanceof HistogramReporter) return true
  const [name, options] = Array.isArray(choice) ? choice : [choice]
  return (name === 'histogram' || name === 'table') && !options?.outputFile
}

/** Those that the flags name; or else the configured ones, with a terminal report among them. `--json` adds to both. */
export function reportersFor(flags: Flags, isHistory: boolean): (configured?: ReporterChoice[]) => ReporterChoice[] {
  const named = flags.reporter && reportersNamedBy({ reporter: flags.reporter })
  const json = reportersNamedBy({ json: flags.json })
  return (configured = []) => {
    const terminal = configured.some(isOnTerminal) ? [] : [isHistory ? new TableReporter({}, true) : defaultHistogram()]
    return [...(named ?? [...terminal, ...configured]), ...json]
  }
}

export function vitestOptionsOf(flags: Flags): { testNamePattern: RegExp | undefined; [other: string]: unknown } {
  const { shard, 'merge-reports': folder } = flags
  const [, index, count] = (/^(\d+)\/(\d+)$/.exec(shard ?? '1/1') ?? []).map(Number)
  if (!index || !count || index > count)
    throw new UsageError(`The flag --shard must be <i>/<n>, with i from 1 to n, not "${shard}".`)
  const testNamePattern = patternOf(flags)
  // There may be more shards than files.
  if (shard) return { testNamePattern, shard, passWithNoTests: true }
  return folder ? { testNamePattern, mergeReports: resolve(folder) } : { testNamePattern }
}

export function blobOf({ shard, 'merge-reports': folder }: Flags): string | boolean {
  return shard && folder ? resolve(folder, `blob-${shard.replace('/', '-')}.json`) : !!shard
}
