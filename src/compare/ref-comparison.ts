import { join, relative } from 'pathe'
import { type BenchmarkKey, type BenchmarkResult, type Change, type Comparison, isCompleted } from '../results/model.ts'
import type { Results } from '../results/results.ts'
import { fileError, fileKey, groupBy } from '../results/sections.ts'
import type { Outcome, TimedPairing } from '../run/outcome.ts'
import type { SidePlan } from '../sides/side.ts'
import { mean } from '../stats/basics.ts'
import { keyOf } from './baseline.ts'
import { countedChange, pairedChange, sides } from './verdict.ts'

const BUSY =
  'Other work disturbed most samples of some pairs, so their old and new times may be far too high. Go by the ratio: the sides took turns.'
const OWN_CORES =
  'The two sides could not be held to one core here (that takes Linux and taskset), so cores of unequal speed may widen the intervals.'

const UNSURE =
  'An `unsure` benchmark ran out of time before its interval was narrow enough, and may have changed by as much as that shows. ' +
  'Run it again on a quieter machine, raise --threshold, or use --count.'

const neverLoaded = (name: string) =>
  `No benchmark loads ${name} by its name, so both sides would run the same code. An import by a relative path always leads to today's files: import from "${name}" instead.`

export interface RefSettings
  extends Pick<Comparison, 'against' | 'threshold' | 'memoryThreshold' | 'allowUncompared' | 'notes'> {
  base: Pick<SidePlan, 'sha' | 'repository' | 'gone' | 'today'>
  /** Vitest's root, which the results' files are relative to. */
  root: string
}

/** `inRun` is how many benchmarks were compared. If the pairs assumed fewer when they stopped, their verdict still stands. */
function timedChange(
  { costs, sameCode, compared, oldWarnings }: TimedPairing,
  threshold: number,
  inRun: number,
): Change {
  return {
    ...pairedChange(costs, { threshold, sameCode, compared: Math.min(inRun, compared) }),
    ...sides(mean(costs.map(({ base }) => base)), mean(costs.map(({ head }) => head)), oldWarnings),
  }
}

/** A file that is gone, and whose benchmarks could not be listed, stands for them all. */
function missingOf(
  results: Results,
  outcomeOf: (result: BenchmarkResult) => Partial<Outcome>,
  { base, root }: RefSettings,
) {
  const named = results.benchmarks.flatMap((result) =>
    (outcomeOf(result).missing ?? []).map((one) => ({ project: result.project, ...one })),
  )
  const unlisted = base.gone.filter((file) => !named.some((one) => one.file === file))
  const all: BenchmarkKey[] = [
    ...named,
    ...unlisted.map((file) => ({ project: '', file, group: null, name: '(the whole file)' })),
  ]
  // Each shard and project lists the files that are gone.
  const distinct = groupBy(all, ({ file, group, name }) => JSON.stringify([file, group, name]))
  return [...distinct.values()].map(([first]) => ({
    ...(first as BenchmarkKey),
    file: relative(root, join(base.repository, first?.file ?? '')),
  }))
}

/** Turns what the pairs of processes measured into verdicts, now that the number of comparisons is known. */
export function compareWithRef(
  results: Results,
  outcomeOf: (result: BenchmarkResult) => Partial<Outcome>,
  settings: RefSettings,
): Results {
  const { against, threshold, memoryThreshold, allowUncompared, base } = settings
  const paired = results.benchmarks.filter(isCompleted).flatMap((result) => {
    const { pairing } = outcomeOf(result)
    return pairing && 'costs' in pairing ? pairing : []
  })
  const leftOut = groupBy(
    results.benchmarks.filter((result) => outcomeOf(result).unchanged),
    fileKey,
  )
  const unchanged = [...leftOut.values()].flatMap(([first]) =>
    first ? { project: first.project, file: first.file } : [],
  )
  const added: Comparison['added'] = []
  const uncompared: Comparison['uncompared'] = []
  const benchmarks = results.benchmarks
    .filter((result) => !leftOut.has(fileKey(result)))
    .map((result) => {
      if (!isCompleted(result)) return result
      const { pairing } = outcomeOf(result)
      if (pairing?.sha !== base.sha) {
        const reason = 'It was measured in a browser, or by a shard that did not compare with this commit.'
        uncompared.push({ ...keyOf(result), reason })
        return result
      }
      if ('unpaired' in pairing) {
        const list = pairing.isNew ? added : uncompared
        list.push({ ...keyOf(result), reason: pairing.unpaired })
        return result
      }
      const { caveats, differences, gains } = pairing
      const change =
        'costs' in pairing
          ? timedChange(pairing, threshold, paired.length)
          : countedChange(pairing.baseInstructions, pairing.baseSpread, result, threshold)
      change.differences = differences
      if (pairing.memory) change.memory = pairing.memory
      if (caveats.length > 0) change.caveats = caveats
      if (change.verdict === 'slower') change.gains = gains
      return { ...result, change }
    })
  const changes = benchmarks.filter(isCompleted).flatMap(({ change }) => change ?? [])
  const notes = [
    ...settings.notes,
    ...(paired.some(({ unpinned }) => unpinned) ? [OWN_CORES] : []),
    ...(paired.some(({ disturbed }) => disturbed) ? [BUSY] : []),
    ...(changes.some(({ verdict, pairs }) => verdict === 'unsure' && pairs) ? [UNSURE] : []),
    ...(changes.length > 0 ? [] : ['Nothing was compared, so this run says nothing about speed.']),
  ]
  const missing = missingOf(results, outcomeOf, settings)
  const published = base.today?.published
  const isUnused = !benchmarks.some((result) =>
    isCompleted(result) ? result.change?.differences?.length !== 0 : result.status === 'failed',
  )
  const errors =
    published && isUnused && !results.interrupted
      ? [fileError({ project: '', file: '' }, neverLoaded(published.name))]
      : []
  return {
    ...results,
    errors: [...results.errors, ...errors],
    benchmarks,
    comparison: { against, threshold, memoryThreshold, allowUncompared, unchanged, added, uncompared, missing, notes },
  }
}
