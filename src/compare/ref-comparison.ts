import {
  type BenchmarkResult,
  type Change,
  type Comparison,
  type CompletedBenchmark,
  isCompared,
  isCompleted,
  type ProjectFile,
  type Results,
} from '../results/model.ts'
import { benchmarkKeyOf, fileKey, groupBy, wholeRunError } from '../results/sections.ts'
import type { CountedSide, Outcome, TimedPairing, Unpaired } from '../scoring/outcome.ts'
import { mean } from '../stats/basics.ts'
import { countedChange } from './counted-change.ts'
import { pairedChange } from './paired-change.ts'
import type { SideSource } from './sides/side.ts'
import { bothTimes, isWithin } from './verdict.ts'

const BUSY =
  'Other work disturbed most samples of some pairs, so their old and new times may be far too high. Go by the ratio: the sides took turns.'
const OWN_CORES =
  'The two sides could not be held to one core here (that takes Linux and taskset), so cores of unequal speed may widen the intervals.'

const UNSURE =
  'An `unsure` benchmark ran out of time before its interval was narrow enough, and may have changed by as much as that shows. ' +
  'Run it again on a quieter machine, raise `--threshold`, or use `--count`.'

const UNSEEN_DIFFERENCE = 'both sides were seen to run the same code on the same data, so something unseen differs'

const neverLoaded = (name: string) =>
  `No benchmark loads ${name} by its name, so both sides would run the same code. An import by a relative path always leads to the working tree's files: import from "${name}" instead.`

export interface RefSettings
  extends Pick<Comparison, 'against' | 'threshold' | 'memoryThreshold' | 'allowUncompared' | 'notes'> {
  base: SideSource
  precision?: number | undefined
  revisions?: Pick<Comparison, 'base' | 'head'> | undefined
}

/** `inRun` benchmarks ran changed code. If the stopping rule corrected for fewer, its number is kept. */
function timedChange(
  { costs, sameCode, compared, oldWarnings, quantiles }: TimedPairing,
  threshold: number,
  inRun: number,
): Change {
  return {
    ...pairedChange(costs, { threshold, sameCode, compared: sameCode ? compared : Math.min(inRun, compared) }),
    ...bothTimes(mean(costs.map(({ base }) => base)), mean(costs.map(({ head }) => head)), oldWarnings),
    quantiles,
  }
}

function changeOfPairing(
  result: CompletedBenchmark,
  pairing: TimedPairing | CountedSide,
  own: number | undefined,
  { threshold, precision }: RefSettings,
  inRun: number,
): Change {
  const { sameCode, differences, explanation, memory } = pairing
  const change =
    'costs' in pairing
      ? timedChange(pairing, own ?? threshold, inRun)
      : countedChange(pairing.baseInstructions, pairing.baseSpread, result, own ?? threshold)
  const hasChanged = change.verdict === 'slower' || change.verdict === 'faster'
  const isImprecise = 'costs' in pairing && precision !== undefined && !isWithin(change, precision)
  const caveats = [
    ...pairing.caveats,
    ...(sameCode && hasChanged ? [UNSEEN_DIFFERENCE] : []),
    ...(isImprecise ? [`its time ran out before the interval was within ${precision}%`] : []),
  ]
  return {
    ...change,
    differences,
    ...(sameCode && !hasChanged ? { verdict: 'same', sameCode } : { sameCode: false }),
    ...(own !== undefined && { threshold: own }),
    ...(memory && { memory }),
    ...(caveats.length > 0 && { caveats }),
    ...(change.verdict === 'slower' ? explanation : explanation?.hottest && { hottest: explanation.hottest }),
  }
}

/** The files in which `--changed` found every benchmark unchanged. */
function unchangedFiles(all: BenchmarkResult[], leftOut: Set<BenchmarkResult>): ProjectFile[] {
  const isWhole = (results: BenchmarkResult[]) =>
    results.some((result) => leftOut.has(result)) && results.every(({ status }) => status === 'skipped')
  const files = [...groupBy(all, fileKey).values()].filter(isWhole)
  return files.flatMap(([first]) => (first ? { project: first.project, file: first.file } : []))
}

/** Turns the pairs' measurements into verdicts, now that the number of comparisons is known. */
export function compareWithRef(
  results: Results,
  outcomeOf: (result: BenchmarkResult) => Partial<Outcome>,
  settings: RefSettings,
  ofFiles: Required<Pick<Comparison, 'missing' | 'uncompared'>> = { missing: [], uncompared: [] },
): Results {
  const { against, threshold, memoryThreshold, allowUncompared, base } = settings
  const paired = results.benchmarks.filter(isCompleted).flatMap((result) => {
    const { pairing } = outcomeOf(result)
    return pairing && 'costs' in pairing ? pairing : []
  })
  const changedInRun = paired.filter(({ sameCode }) => !sameCode).length
  const leftOut = new Set(results.benchmarks.filter((result) => outcomeOf(result).unchanged))
  const unchanged = unchangedFiles(results.benchmarks, leftOut)
  const goneFiles = new Set(unchanged.map(fileKey))
  const others = results.benchmarks.filter((result) => !leftOut.has(result) && !goneFiles.has(fileKey(result)))
  const added: Comparison['added'] = []
  const uncompared = [...ofFiles.uncompared]
  const list = (result: BenchmarkResult, { unpaired: reason, isNew, ofHead }: Unpaired) =>
    (isNew ? added : uncompared).push({ ...benchmarkKeyOf(result), reason, ...(ofHead && { ofHead }) })
  const benchmarks = others.map((result) => {
    const { pairing, threshold: own, change } = outcomeOf(result)
    if (result.status === 'failed') return change ? { ...result, change } : result
    if (pairing && 'unpaired' in pairing) list(result, pairing)
    else if (!isCompleted(result)) return result
    else if (!pairing) list(result, { unpaired: 'It was measured without a base.', isNew: false })
    else {
      if (pairing.memoryFailure) list(result, pairing.memoryFailure)
      return { ...result, change: changeOfPairing(result, pairing, own, settings, changedInRun) }
    }
    return result
  })
  const changes = benchmarks.filter(isCompared).map(({ change }) => change)
  const notes = [
    ...new Set([...settings.notes, ...results.benchmarks.flatMap((result) => outcomeOf(result).comparisonNotes ?? [])]),
    ...(paired.some(({ unpinned }) => unpinned) ? [OWN_CORES] : []),
    ...(paired.some(({ disturbed }) => disturbed) ? [BUSY] : []),
    ...(changes.some(({ verdict, pairs }) => verdict === 'unsure' && pairs) ? [UNSURE] : []),
    ...(changes.length + leftOut.size > 0 ? [] : ['Nothing was compared, so this run says nothing about speed.']),
  ]
  const published = base.fromWorkingTree?.published
  const mayUsePublished = (result: BenchmarkResult) =>
    isCompleted(result) ? result.change?.differences?.length !== 0 : result.status === 'failed'
  const isUnused = published && !results.interrupted && !benchmarks.some(mayUsePublished)
  const errors = isUnused ? [wholeRunError(neverLoaded(published.name))] : []
  return {
    ...results,
    errors: [...results.errors, ...errors],
    benchmarks,
    comparison: {
      against,
      ...settings.revisions,
      threshold,
      memoryThreshold,
      allowUncompared,
      unchanged,
      unchangedBenchmarks: Array.from(leftOut, benchmarkKeyOf),
      added,
      uncompared,
      missing: ofFiles.missing,
      notes,
    },
  }
}
