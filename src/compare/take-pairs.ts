// Times two sides against each other, after their trial runs. Used by both `compare` and `history`.

import { registry } from '../api/registry.ts'
import { oneLineMessage } from '../common/errors/error-info.ts'
import { checkIsCold } from '../forks/trace-imports.ts'
import type { Change } from '../results/model.ts'
import type { PairCosts, Targets } from '../scoring/outcome.ts'
import { forkResources, forkSeries } from '../scoring/rounds/in-forks.ts'
import { measure } from '../scoring/rounds/round.ts'
import { DEFAULT_FORKS, pairedRule } from '../scoring/rounds/rules.ts'
import { costsByFork } from '../scoring/rounds/samples.ts'
import { mayHaveClashed, type Resources, type Series } from '../scoring/rounds/series.ts'
import { type Benchmark, hasDefaultSampling, timesFirstCall } from '../timing/benchmark.ts'
import type { Assignment } from '../timing/executor.ts'
import { BenchmarkHelper } from '../timing/sampling/sample-size.ts'
import type { Matched } from './matching.ts'
import { pairedChange } from './paired-change.ts'
import { answerRootOf, type TrialRun } from './sides/trial-run.ts'
import { untilVerdict } from './stopping.ts'
import type { VerdictRules } from './verdict.ts'

export interface PairedSettings {
  root: string
  /** How many benchmark files the whole run has, in all shards and projects. */
  fileCount: number
  assignment: Assignment
  threshold: number
  precision?: number | undefined
  /** How many of the file's benchmarks run changed code, where that is known. */
  changedInFile?: number | undefined
  processLimit: Targets['processLimit']
  /** A folder for V8's logs. Set only if slower benchmarks should be profiled. */
  explainIn?: string | undefined
  /** Report the head's hottest functions with every verdict. */
  namesHottest?: boolean
  /** Called with the interim estimate after the first pair, and after each look. */
  onEstimate?: ((change: Change) => void) | undefined
}

/** A failure of the base, which must not be blamed on the head. */
export class BaseError extends Error {}

export function blameBase(thrown: unknown): never {
  throw new BaseError(Object(thrown).message || oneLineMessage(thrown), { cause: thrown })
}

export interface Pairs {
  base: Series
  head: Series
  costs: PairCosts[]
}

/** Same code can give a false positive too. It gets this fraction of the alpha that changed code would get. */
const SAME_CODE_SHARE = 1 / 4

/**
 * The run's alpha is split among the benchmarks that run changed code, but their number in other files is not known
 * yet. Splitting half of it among the files, and then within each file, is conservative whatever that number is.
 */
export function rulesFor({ differences: { sameCode } }: Matched, settings: PairedSettings): VerdictRules {
  const { threshold, precision, fileCount, changedInFile } = settings
  const shares = fileCount === 1 && changedInFile !== undefined ? 1 : 2 * fileCount
  const declared = registry.benchmarks.length
  const inFile = sameCode ? declared / SAME_CODE_SHARE : (changedInFile ?? declared)
  return { threshold, precision, sameCode, compared: shares * inFile }
}

/** Runs pairs until each side has had `count` forks. Throws if either side fails. */
export async function takePairs(
  base: Series,
  head: Series,
  count: number,
  resources: Resources,
  sameCode = false,
): Promise<Pairs> {
  const rule = pairedRule(count, [base, head], { skipsRareCosts: sameCode && count < DEFAULT_FORKS })
  await measure([base, head], rule, resources)
  if (head.failure) throw head.failure.thrown
  if (base.failure) blameBase(base.failure.thrown)
  const [before = [], after = []] = costsByFork([base, head])
  return { base, head, costs: before.map((cost, forkIndex) => ({ base: cost, head: after[forkIndex] as number })) }
}

/** The base's and the head's series. The user's sample size is ignored, unless the first call is what is timed. */
function seriesOf(
  given: Benchmark,
  match: Matched,
  { assignment }: PairedSettings,
  maxProcesses: number,
  asksAnswers = false,
) {
  const benchmark = timesFirstCall(given) ? given : { ...given, sampleSize: BenchmarkHelper.sampleSizeDefault }
  const assignmentFor = (trial: TrialRun) => (forkIndex: number) => ({
    ...assignment,
    memory: false,
    skipsCheck: assignment.skipsCheck || trial === match.base,
    // A few forks are enough to show whether a side always returns the same value.
    answerRoot: asksAnswers && forkIndex < DEFAULT_FORKS ? answerRootOf(trial) : undefined,
    ...(timesFirstCall(given) && { timesOnly: true }),
  })
  return [
    // Separate seeds: a file with side effects may pick a random port or file name, which the sides must not share.
    forkSeries(benchmark, match.base.target, assignmentFor(match.base), { seedOffset: maxProcesses > 1 ? 0 : 1000 }),
    forkSeries(benchmark, match.head.target, assignmentFor(match.head), { echo: hasDefaultSampling(benchmark) }),
  ] as const
}

/** The cost per call in each of a few forks of the base, run without the head. */
export async function baseCosts(benchmark: Benchmark, match: Matched, settings: PairedSettings): Promise<number[]> {
  const [base] = seriesOf(benchmark, match, settings, 1)
  await measure([base], pairedRule(DEFAULT_FORKS, [base]), forkResources(1))
  if (base.failure) throw base.failure.thrown
  return costsByFork([base]).flat()
}

/** Takes a fixed number of pairs, with no stopping rule. */
export async function takeFixedPairs(
  benchmark: Benchmark,
  match: Matched,
  settings: PairedSettings,
  count: number,
): Promise<Pairs> {
  const maxProcesses = await settings.processLimit([benchmark])
  const [base, head] = seriesOf(benchmark, match, settings, maxProcesses)
  return takePairs(base, head, count, forkResources(maxProcesses))
}

/** Takes pairs until there is a verdict. If concurrent forks may have clashed, retries one pair at a time. */
export async function takePairsUntilVerdict(
  benchmark: Benchmark,
  match: Matched,
  settings: PairedSettings,
  signal?: AbortSignal,
): Promise<Pairs> {
  if (benchmark.coldStart) {
    await checkIsCold(match.head.target)
    await checkIsCold(match.base.target).catch(blameBase)
  }
  const maxProcesses = await settings.processLimit([benchmark])
  const [sides, resources] = [
    seriesOf(benchmark, match, settings, maxProcesses, true),
    forkResources(maxProcesses, signal),
  ]
  const rules = rulesFor(match, settings)
  const { onEstimate } = settings
  const take = async (count: number): Promise<Pairs> => {
    if (onEstimate && count > 1 && sides[0].runs.length === 0) await take(1)
    const pairs = await takePairs(...sides, count, resources, rules.sameCode)
    onEstimate?.(pairedChange(pairs.costs, rules))
    return pairs
  }
  return untilVerdict(take, rules, resources.now).catch((error) => {
    if (maxProcesses === 1 || !sides.some(mayHaveClashed)) throw error
    return takePairsUntilVerdict(benchmark, match, { ...settings, processLimit: async () => 1 }, signal)
  })
}
