import type { Benchmark, Forks, Group } from '../engine/benchmark.ts'
import { DEFAULT_TIMEOUT_MS } from '../engine/limits/time-limit.ts'
import { BenchmarkHelper, type SampleSize } from '../engine/sampling/sample-size.ts'

/** Whatever runs the declarations: Vitest, a fresh process, or the file itself. */
export interface Host {
  addBenchmark(benchmark: Benchmark): void
  /** The host calls `collect` once the file has loaded, one group at a time. */
  addGroup(group: Group): void
}

/** What the plugin's options and the command's flags say about every benchmark. */
export interface Defaults {
  warmUpDuration?: number | undefined
  sampleSize?: SampleSize | undefined
  forks?: Forks | undefined
  /** The command's flag, which overrules a benchmark's own. */
  forcedForks?: Forks | undefined
}

/** What the file that is being run has declared, in order. */
interface Registry {
  host?: Host
  defaults?: Defaults | undefined
  /** What stands before each of the user's paths in a side of a comparison. A name may hold such a path. */
  sideRoot?: string | undefined
  benchmarks: Benchmark[]
  groups: Group[]
  openGroup?: Group | undefined
}

const KEY = Symbol.for('vitest-benchmark-runner.declared')
const globals = globalThis as { [KEY]?: Registry }
globals[KEY] ??= { benchmarks: [], groups: [] }

/** Global, so that two copies of this package in one process declare to the same host. */
export const registry = globals[KEY]

type Filled = 'warmUpDuration' | 'sampleSize' | 'timeout' | 'forks' | 'source'

/** Makes a benchmark of what has been declared, and adds it to the file's. */
export function register(declared: Omit<Benchmark, Filled | 'site'> & Partial<Pick<Benchmark, Filled>>): Benchmark {
  const { warmUpDuration, sampleSize, forks = 'auto', forcedForks } = registry.defaults ?? {}
  const benchmark = {
    source: () => String(declared.fn),
    ...declared,
    warmUpDuration: declared.warmUpDuration ?? warmUpDuration,
    sampleSize: declared.sampleSize ?? sampleSize ?? BenchmarkHelper.sampleSize,
    timeout: declared.timeout ?? DEFAULT_TIMEOUT_MS,
    forks: forcedForks ?? declared.forks ?? declared.group?.forks ?? forks,
    threshold: declared.threshold ?? declared.group?.threshold,
    site: new Error(),
  }
  registry.benchmarks.push(benchmark)
  return benchmark
}

/** Tells another process which of a file's benchmarks is meant. `occurrence` counts earlier namesakes. */
export interface Selector {
  group: string | null
  name: string
  occurrence: number
  /** No benchmark is meant: only the file's hooks and ordinary tests are to run. */
  isDryRun?: boolean
}

/** A name as it is in the working tree. */
const usual = (name: string) =>
  registry.sideRoot ? name.replaceAll(registry.sideRoot, '').replaceAll(encodeURI(registry.sideRoot), '') : name

const groupOf = ({ group }: Benchmark) => (group ? usual(group.name) : null)

export const namesakes = ({ group, name }: Pick<Selector, 'group' | 'name'>): Benchmark[] =>
  registry.benchmarks.filter((other) => usual(other.name) === name && groupOf(other) === group)

export function selectorOf(benchmark: Benchmark): Selector {
  const [group, name] = [groupOf(benchmark), usual(benchmark.name)]
  return { group, name, occurrence: namesakes({ group, name }).findIndex(({ site }) => site === benchmark.site) }
}

/** Undefined where the file declares no such benchmark. Throws what its group threw before declaring it. */
export function benchmarkFor({ group, name, occurrence }: Selector): Benchmark | undefined {
  const found = namesakes({ group, name })[occurrence]
  const broken = registry.groups.find((other) => usual(other.name) === group && other.error)
  if (!found && broken) throw broken.error
  return found
}
