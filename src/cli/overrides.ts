// Turns the CLI's flags into options for the plugin and for Vitest.
import { resolve } from 'pathe'
import { UsageError, unknownWord } from '../common/errors/usage-error.ts'
import { escapeRegExp } from '../common/text/regexp.ts'
import { type BenchmarkRunnerOptions, PLUGIN_RULES, type ReporterChoice } from '../plugin/options.ts'
import { defaultHistogram } from '../plugin/reporters/reporter-list.ts'
import { HistogramReporter, TableReporter } from '../plugin/reporters/terminal-reporters.ts'
import { WARNING_CODES } from '../scoring/warnings/codes.ts'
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

export function failOnOf(flags: Flags): string[] | undefined {
  const known = ['unsure', 'new', 'missing', ...WARNING_CODES]
  const given = flags['fail-on']?.flatMap((list) => list.split(',')).map((word) => word.trim())
  const unknown = given?.find((word) => !known.includes(word))
  if (unknown !== undefined) throw new UsageError(unknownWord('value of --fail-on', unknown, known))
  return given && [...new Set(given)]
}

/** The syntax error, if `-t` is not a valid regular expression. It may still match as a literal name. */
export function patternSyntaxError({ testNamePattern = '' }: Flags): string | undefined {
  try {
    return void new RegExp(testNamePattern)
  } catch (error) {
    return (error as Error).message
  }
}

/** Lets `-t` take a name as printed: reports add a file, a runtime and a case, and use other separators than Vitest. */
function patternOf(flags: Flags): RegExp | undefined {
  const given = flags.testNamePattern
  if (given === undefined) return undefined
  const name = given.replace(/^.* › /, '').replace(/^\[(?:Node|Bun|Deno) [\d.]+\] /, '')
  const [group = '', ...rest] = name.split(': ')
  const escaped = (part: string) => escapeRegExp(part).replaceAll(' > ', ' (?:> )?')
  const asPrinted = (groupName: string) => [groupName, ...rest].map(escaped).join(':? (?:> )?')
  const wanted = new Set([patternSyntaxError(flags) ? '' : given, asPrinted(group)])
  if (rest.length > 0) wanted.add(asPrinted(group.replace(/ \(.*\)$/, '')))
  return new RegExp([...wanted].filter(Boolean).join('|'))
}

function isOnTerminal(choice: ReporterChoice): boolean {
  if (choice instanceof HistogramReporter) return true
  const [name, options] = Array.isArray(choice) ? choice : [choice]
  return (name === 'histogram' || name === 'table') && !options?.outputFile
}

/** The reporters that the flags name, or else the configured ones plus a terminal one. `--json` adds to either. */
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
