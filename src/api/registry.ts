import { globalState } from '../common/global-state.ts'
import type { Benchmark, Forks, Group } from '../timing/benchmark.ts'
import { DEFAULT_TIMEOUT_MS } from '../timing/limits/time-limit.ts'
import { BenchmarkHelper, type SampleSize } from '../timing/sampling/sample-size.ts'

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
  /** From the command line. Overrides a benchmark's own `forks`. */
  forcedForks?: Forks | undefined
}

/** What the file that is being run has declared, in order. */
interface Registry {
  host?: Host
  defaults?: Defaults | undefined
  /** The prefix of the user's paths in one side of a comparison. A benchmark's name may contain such a path. */
  sideRoot?: string | undefined
  benchmarks: Benchmark[]
  groups: Group[]
  openGroup?: Group | undefined
  /** While a cold start's body runs: Node's own `import()`, as it is in the benchmark file. */
  coldImport?: ((...args: unknown[]) => Promise<unknown>) | undefined
}

/** Global, so that two copies of this package in one process declare to the same host. */
export const registry = globalState<Registry>('declared', { benchmarks: [], groups: [] })

type Filled = 'warmUpDuration' | 'sampleSize' | 'timeout' | 'forks' | 'source' | 'site'

const FIRST_CALL = { warmUpDuration: 0, sampleSize: { outer: 1, inner: 1 } }
/** Each fork gives one sample. */
const COLD_START_FORKS = 20

/** Fills in a declaration's defaults, and adds the benchmark to the registry. */
export function register(declared: Omit<Benchmark, Filled> & Partial<Pick<Benchmark, Filled>>): Benchmark {
  const { warmUpDuration, sampleSize, forks = 'auto', forcedForks } = registry.defaults ?? {}
  const benchmark = {
    source: () => String(declared.fn),
    ...declared,
    warmUpDuration: declared.warmUpDuration ?? warmUpDuration,
    sampleSize: declared.sampleSize ?? sampleSize ?? BenchmarkHelper.sampleSize,
    timeout: declared.timeout ?? DEFAULT_TIMEOUT_MS,
    forks: forcedForks ?? declared.forks ?? declared.group?.forks ?? forks,
    threshold: declared.threshold ?? declared.group?.threshold,
    site: declared.site ?? new Error(),
  }
  if (benchmark.coldStart) {
    // The plugin's `forks` is for benchmarks that take many samples in each process.
    const wanted = forcedForks ?? declared.forks ?? declared.group?.forks ?? 'auto'
    Object.assign(benchmark, FIRST_CALL, { forks: wanted === 'auto' ? COLD_START_FORKS : wanted })
  }
  registry.benchmarks.push(benchmark)
  return benchmark
}

/** Identifies a file's benchmark across processes. `occurrence` counts earlier ones with the same group and name. */
export interface Selector {
  group: string | null
  name: string
  occurrence: number
  /** Selects no benchmark: only the file's hooks and ordinary tests run. */
  isDryRun?: boolean
}

/** A name as it is in the working tree. */
const unprefixed = (name: string) =>
  registry.sideRoot ? name.replaceAll(registry.sideRoot, '').replaceAll(encodeURI(registry.sideRoot), '') : name

const groupOf = ({ group }: Benchmark) => (typeof group?.name === 'string' ? unprefixed(group.name) : null)

export const namesakes = ({ group, name }: Pick<Selector, 'group' | 'name'>): Benchmark[] =>
  registry.benchmarks.filter((other) => unprefixed(other.name) === name && groupOf(other) === group)

export function selectorOf(benchmark: Benchmark): Selector {
  const [group, name] = [groupOf(benchmark), unprefixed(benchmark.name)]
  return { group, name, occurrence: namesakes({ group, name }).findIndex(({ site }) => site === benchmark.site) }
}

/** Undefined if the file declares no such benchmark. If its group threw before declaring it, rethrows that error. */
export function benchmarkFor({ group, name, occurrence }: Selector): Benchmark | undefined {
  const found = namesakes({ group, name })[occurrence]
  const broken = registry.groups.find((other) => other.error && unprefixed(String(other.name)) === group)
  if (!found && broken) throw broken.error
  return found
}
