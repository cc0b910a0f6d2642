// Times two checked sides against each other. The gate and `history` both do it this way.
import { registry } from '../api/registry.ts'
import { type Benchmark, timesFirstCall } from '../engine/benchmark.ts'
import type { Assignment } from '../engine/executor.ts'
import { BenchmarkHelper } from '../engine/sampling/sample-size.ts'
import { gist } from '../errors/error-info.ts'
import { freshSeries, freshVenue } from '../measure/fresh.ts'
import { measure } from '../measure/round.ts'
import { comparing, PROCESSES } from '../measure/rules.ts'
import { costsByLane } from '../measure/samples.ts'
import { mayHaveClashed, type Series, type Venue } from '../measure/series.ts'
import { explanationOf } from '../profile/gains.ts'
import { readingOf } from '../profile/profiled.ts'
import type { Change, Explanation } from '../results/model.ts'
import type { PairCosts, Targets } from '../run/outcome.ts'
import { inSide } from '../sides/side.ts'
import { answersIn, type TrialRun } from '../sides/trial-run.ts'
import type { Matched } from './sides.ts'
import { untilVerdict } from './stopping.ts'
import { pairedChange, type Rules } from './verdict.ts'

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
  /** A folder for V8's logs, where slower benchmarks are to be profiled. */
  explainIn?: string | undefined
  /** Is told how things stand after the first pair, and after each look. */
  onEstimate?: ((change: Change) => void) | undefined
}

/** The base has failed. That is no fault of the head's code. */
export class BaseError extends Error {}

export interface Pairs {
  base: Series
  head: Series
  costs: PairCosts[]
}

/** The same code can raise a false alarm too, and gets this part of the share that it would have as changed code. */
const SAME_CODE_SHARE = 1 / 4

/**
 * The chance of a false alarm is split between the benchmarks that run changed code, whose number in other files is not
 * known yet. Splitting half of it between the files, and then within each, is safe whatever that turns out to be.
 */
export function rulesFor({ differences: { sameCode } }: Matched, settings: PairedSettings): Rules {
  const { threshold, precision, fileCount, changedInFile } = settings
  const shares = fileCount === 1 && changedInFile !== undefined ? 1 : 2 * fileCount
  const declared = registry.benchmarks.length
  const inFile = sameCode ? declared / SAME_CODE_SHARE : (changedInFile ?? declared)
  return { threshold, precision, sameCode, compared: shares * inFile }
}

/** Brings both sides to `count` processes. Throws where either fails. */
export async function takePairs(
  base: Series,
  head: Series,
  count: number,
  venue: Venue,
  sameCode = false,
): Promise<Pairs> {
  await measure([base, head], comparing(count, [base, head], { isBrief: sameCode && count < PROCESSES }), venue)
  if (head.failure) throw head.failure.thrown
  if (base.failure) throw new BaseError(Object(base.failure.thrown).message, { cause: base.failure.thrown })
  const [before = [], after = []] = costsByLane([base, head])
  return { base, head, costs: before.map((cost, lane) => ({ base: cost, head: after[lane] as number })) }
}

/** Both sides of a benchmark. Apart from a cold start, they are sampled alike whatever size the user has set. */
function seriesOf(
  given: Benchmark,
  match: Matched,
  { assignment }: PairedSettings,
  mostProcesses: number,
  asksAnswers = false,
) {
  const benchmark = timesFirstCall(given) ? given : { ...given, sampleSize: BenchmarkHelper.sampleSizeDefault }
  const assignmentFor = (trial: TrialRun) => (lane: number) => ({
    ...assignment,
    memory: false,
    skipsCheck: assignment.skipsCheck || trial === match.base,
    // The results of a few processes show whether a side always returns the same.
    answersIn: asksAnswers && lane < PROCESSES ? answersIn(trial) : undefined,
    ...(timesFirstCall(given) && { timesOnly: true }),
  })
  return [
    // A file with side effects may draw a port or a file's name at random, which the sides must not share.
    freshSeries(benchmark, match.base.target, assignmentFor(match.base), { seedOffset: mostProcesses > 1 ? 0 : 1000 }),
    freshSeries(benchmark, match.head.target, assignmentFor(match.head), { echo: true }),
  ] as const
}

/** What a call costs in a few processes of the base alone. */
export async function baseCosts(benchmark: Benchmark, match: Matched, settings: PairedSettings): Promise<number[]> {
  const [base] = seriesOf(benchmark, match, settings, 1)
  await measure([base], comparing(PROCESSES, [base]), freshVenue(1))
  if (base.failure) throw base.failure.thrown
  return costsByLane([base]).flat()
}

/** A set number of pairs. */
export async function somePairs(
  benchmark: Benchmark,
  match: Matched,
  settings: PairedSettings,
  count: number,
): Promise<Pairs> {
  const most = await settings.processLimit([benchmark])
  const [base, head] = seriesOf(benchmark, match, settings, most)
  return takePairs(base, head, count, freshVenue(most))
}

/** As many pairs as a verdict takes. Where processes fail side by side, they get a second try with one pair at a time. */
export async function pairsFor(
  benchmark: Benchmark,
  match: Matched,
  settings: PairedSettings,
  signal?: AbortSignal,
): Promise<Pairs> {
  const most = await settings.processLimit([benchmark])
  const [sides, venue] = [seriesOf(benchmark, match, settings, most, true), freshVenue(most, signal)]
  const rules = rulesFor(match, settings)
  const { onEstimate } = settings
  const take = async (count: number): Promise<Pairs> => {
    if (onEstimate && count > 1 && sides[0].runs.length === 0) await take(1)
    const pairs = await takePairs(...sides, count, venue, rules.sameCode)
    onEstimate?.(pairedChange(pairs.costs, rules))
    return pairs
  }
  return untilVerdict(take, rules, venue.now).catch((error) => {
    if (most === 1 || !sides.some(mayHaveClashed)) throw error
    return pairsFor(benchmark, match, { ...settings, processLimit: async () => 1 }, signal)
  })
}

/** With `--profile`, where a head that takes `time` has gained it. A profile that fails adds to `caveats`. */
export async function explain(
  benchmark: Benchmark,
  { base, head }: Matched,
  time: number,
  change: Pick<Change, 'ratio' | 'low'>,
  caveats: string[],
  { root, explainIn: scratch, processLimit }: PairedSettings,
): Promise<Explanation | undefined> {
  if (!scratch) return undefined
  const profile = (run: TrialRun) =>
    readingOf(benchmark, run.target, { scratch, root: inSide(run.side, root), processLimit })
  try {
    const explanation = explanationOf(await profile(base), await profile(head), time, change)
    if (explanation.gains?.length === 0) caveats.push("no function gained more than the profiles' own noise")
    return explanation
  } catch (error) {
    caveats.push(`it could not be profiled: ${gist(error)}`)
    return undefined
  }
}
