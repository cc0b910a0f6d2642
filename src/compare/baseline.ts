import { UsageError } from '../common/errors/usage-error.ts'
import { runtimeName } from '../results/environment.ts'
import {
  type BenchmarkKey,
  type BenchmarkResult,
  COUNT_UNRELIABLE,
  type Comparison,
  type CompletedBenchmark,
  type Environment,
  hasWarning,
  isCompleted,
  type Results,
  reliableCount,
} from '../results/model.ts'
import { readResults } from '../results/read.ts'
import { benchmarkKeyOf, byKey, wholeRunError } from '../results/sections.ts'
import { quantilesOf } from '../results/summarise.ts'
import { countedChange, JUDGED_BY_TIME } from './counted-change.ts'
import { memoryChange } from './memory-verdict.ts'
import { savedChange } from './saved-change.ts'

export interface Baseline {
  /** As the user wrote it. */
  name: string
  results: Results
}

export function readBaseline(path: string, name: string): Baseline {
  const results = readResults(path, name)
  if (!results.benchmarks.some(isCompleted))
    throw new UsageError(`The results file ${name} holds no score to compare with.`)
  return { name, results }
}

export function checkCounted({ name, results }: Baseline): void {
  if (results.benchmarks.some((result) => isCompleted(result) && result.instructions !== undefined)) return
  throw new UsageError(`The results file ${name} has no counts of instructions. Write it again with --count.`)
}

/** A memory gate must not pass just because the baseline has no memory figures. */
export function checkHasMemory({ name, results }: Baseline): void {
  if (results.benchmarks.some((result) => isCompleted(result) && result.memory)) return
  throw new UsageError(`The results file ${name} has no figures for memory. Write it again with --memory.`)
}

/** Whether the baseline has a score for any of the benchmarks that will run. */
export function matchesAny({ results }: Baseline, benchmarks: (BenchmarkKey & { runs: boolean })[]): boolean {
  const saved = byKey(results.benchmarks)
  return [...byKey(benchmarks)].some(([key, { runs }]) => runs && saved.get(key)?.status === 'completed')
}

export function noMatchError({ name, results }: Baseline): UsageError {
  const first = benchmarkKeyOf(results.benchmarks.find(isCompleted) as CompletedBenchmark)
  return new UsageError(
    `The results file ${name} matches no benchmark of this run. They are matched by project, file, group, name and runtime; ` +
      `its first is ${JSON.stringify(first)}.`,
  )
}

const flagsOf = ({ flags = [] }: Environment) => flags.toSorted().join(' ') || 'none'

function environmentCaveats(
  now: CompletedBenchmark,
  here: Environment,
  before: CompletedBenchmark,
  there: Environment,
  counted: boolean,
): string[] {
  const method = (result: CompletedBenchmark, { method = 1 }: Environment) =>
    `version ${method}${result.forks ? ' in fresh processes' : ''}${result.interleaved ? ', interleaved' : ''}`
  const ofTimes = [
    ['CPU', there.cpu, here.cpu],
    ['measuring method', method(before, there), method(now, here)],
  ]
  const ofCounts = [
    ['measuring method', `version ${there.method ?? 1}`, `version ${here.method ?? 1}`],
    ['architecture', there.platform, here.platform],
    ['set of CPU features', there.features, here.features],
  ]
  const facts = [
    ...(counted ? ofCounts : ofTimes),
    ['runtime', runtimeName(there), runtimeName(here)],
    // Older results files record neither of these two.
    ['NODE_ENV', there.mode ?? here.mode, here.mode],
    ['set of Node flags', flagsOf(there.flags ? there : here), flagsOf(here)],
  ]
  return facts.filter(([, was, is]) => was !== is).map(([what, was, is]) => `another ${what}: was ${was}, now ${is}`)
}

/** A file with no `mode` predates production builds, so it ran with NODE_ENV=test. */
function modesOf({ mode: base = 'test' }: Environment, { mode: head = base }: Environment): Comparison['modes'] {
  return (base === 'production') === (head === 'production') ? undefined : { base, head }
}

const UNSURE_NOTE =
  'Runs made at different times can differ by a sixth in cycles and a third in time with no change in the code, so smaller changes stay unsure. ' +
  '`benchmark-runner compare <git ref>` can tell them.'

/** An instruction count was requested, but could not be taken. */
const lacksCount = (score: CompletedBenchmark) =>
  score.instructions === undefined && hasWarning(score, COUNT_UNRELIABLE)

const OLD_MEMORY = "the baseline's memory is from an earlier release, which saw no leaks and missed some buffers"

const NO_COUNTS =
  'No benchmark could be counted, although the baseline has counts for them. Their warnings give the cause.'

/** `inScope` says whether this run would have included a saved benchmark, if it still existed. */
export function compareWithBaseline(
  results: Results,
  baseline: Baseline,
  threshold: number,
  inScope: (saved: BenchmarkKey) => boolean,
  memoryThreshold?: number,
  ownThresholdOf = (_: BenchmarkResult): number | undefined => undefined,
): Results {
  const saved = byKey(baseline.results.benchmarks)
  const current = byKey(results.benchmarks)
  const matches = new Map<BenchmarkResult, CompletedBenchmark>()
  const added = []
  for (const [key, now] of current) {
    if (!isCompleted(now)) continue
    const before = saved.get(key)
    if (!before) added.push(benchmarkKeyOf(now))
    else if (!isCompleted(before)) added.push({ ...benchmarkKeyOf(now), reason: `${before.status} in the baseline` })
    else if (before.stats.median > 0 && now.stats.median > 0) matches.set(now, before)
    else added.push({ ...benchmarkKeyOf(now), reason: 'a score of 0 cannot be compared' })
  }

  const benchmarks = results.benchmarks.map((now) => {
    const before = matches.get(now)
    if (!before || !isCompleted(now)) return now
    const own = ownThresholdOf(now)
    const rules = { threshold: own ?? threshold, compared: matches.size }
    const oldCount = reliableCount(now) === undefined ? undefined : reliableCount(before)
    const [here, there] = [now.environment ?? results.environment, before.environment ?? baseline.results.environment]
    const caveats = environmentCaveats(now, here, before, there, oldCount !== undefined)
    const alike = here.cpu === there.cpu && here.method === there.method && !now.forks === !before.forks
    const change =
      oldCount === undefined
        ? savedChange(now, before, alike, rules)
        : countedChange(oldCount, before.instructionSpread ?? 0, now, rules.threshold)
    if (oldCount === undefined && before.samples?.length > 0)
      change.quantiles = { old: quantilesOf(before.samples), new: quantilesOf(now.samples) }
    if (own !== undefined) change.threshold = own
    if (oldCount === undefined && (now.instructions !== undefined || lacksCount(now))) caveats.push(JUDGED_BY_TIME)
    if (now.memory && before.memory)
      change.memory = memoryChange(before.memory, now.memory, memoryThreshold ?? threshold)
    if (now.memory && before.memory?.leakedBytes === undefined)
      caveats.push(before.memory ? OLD_MEMORY : 'the baseline has no figures for memory')
    if (caveats.length > 0) change.caveats = caveats
    return { ...now, change }
  })
  const missing = [...saved]
    .filter(([key, before]) => isCompleted(before) && !current.has(key) && inScope(before))
    .map(([, before]) => benchmarkKeyOf(before))
  const unsure = benchmarks.some(
    (result) => isCompleted(result) && result.change?.verdict === 'unsure' && result.change.unit === 'ns',
  )
  // Falling back to saved times would let almost any change pass, so having no counts at all is an error.
  const wereCounted = [...matches].filter(([, before]) => reliableCount(before) !== undefined)
  const lostAllCounts = wereCounted.length > 0 && wereCounted.every(([now]) => isCompleted(now) && lacksCount(now))
  return {
    ...results,
    benchmarks,
    errors: lostAllCounts ? [...results.errors, wholeRunError(NO_COUNTS)] : results.errors,
    comparison: {
      against: baseline.name,
      modes: modesOf(baseline.results.environment, results.environment),
      threshold,
      memoryThreshold,
      added,
      missing,
      notes: unsure ? [UNSURE_NOTE] : [],
    },
  }
}
