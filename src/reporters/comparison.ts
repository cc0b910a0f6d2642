// The words and the order that every report of a comparison shares, as plain text.
import {
  type Change,
  type Comparison,
  type CompletedBenchmark,
  hasWarning,
  isCompleted,
  type MemoryChange,
} from '../results/model.ts'
import type { Results } from '../results/results.ts'
import { fileKey, groupBy } from '../results/sections.ts'
import { formatBytes, formatTime, listed } from '../text/units.ts'
import { fileLabel, formatInstructions, fullName, placeLabel } from './phrases.ts'

export type Compared = CompletedBenchmark & { change: Change }

const ORDER = ['slower', 'unsure', 'faster', 'same']

export const worstFirst = ({ benchmarks }: Results): Compared[] =>
  benchmarks
    .filter((result): result is Compared => isCompleted(result) && !!result.change)
    .sort(({ change: a }, { change: b }) => ORDER.indexOf(a.verdict) - ORDER.indexOf(b.verdict) || b.ratio - a.ratio)

export const changePhrase = ({ ratio, low, high, verdict }: Change): string =>
  `${verdict}: ${ratio.toFixed(3)}× (${low.toFixed(3)} to ${high.toFixed(3)})`

/** One side's figure. Files of earlier releases have none. */
export function figure({ unit }: Change, value: number | undefined): string {
  if (value === undefined) return ''
  return unit === 'instructions' ? formatInstructions(value) : formatTime(value)
}

export function sidesPhrase(change: Change): string {
  if (change.old === undefined) return ''
  const unit = change.unit === 'instructions' ? ' instructions' : change.byCycles ? ', judged in cycles' : ''
  return `${figure(change, change.old)} → ${figure(change, change.new)}${unit}`
}

export function memoryChangePhrase({ verdict, old, new: now, oldLeakedBytes, newLeakedBytes }: MemoryChange): string {
  const leaks = oldLeakedBytes || newLeakedBytes
  const leaked = leaks
    ? `; leaked ${oldLeakedBytes === undefined ? 'unknown' : formatBytes(oldLeakedBytes)} → ${formatBytes(newLeakedBytes ?? 0)}`
    : ''
  return `${verdict === 'leak' ? 'a new leak' : `memory ${verdict}`}: allocated ${formatBytes(old)} → ${formatBytes(now)}${leaked}`
}

/** Whether a report may fold a benchmark away. */
export const isUnchanged = (result: Compared): boolean =>
  result.change.verdict === 'same' &&
  (result.change.memory?.verdict ?? 'same') === 'same' &&
  !hasWarning(result, 'different-result')

/** What else to know before believing a change, and where it came from. */
export const changeRemarks = (result: Compared): string[] => [
  ...(hasWarning(result, 'different-result') ? ['the two sides return different results; see the warning'] : []),
  ...remarksOn(result.change),
]

export function remarksOn(change: Change): string[] {
  const gains = (change.gains ?? []).map((gain) => {
    const where = gain.place ? `, most at ${placeLabel(gain.place)}${gain.text ? `: ${gain.text}` : ''}` : ''
    return `${gain.name} went from ${formatTime(gain.old)} to ${formatTime(gain.new)}${where}`
  })
  const old = (change.oldWarnings ?? []).map(({ code }) => `the base had the warning ${code}`)
  const { verdict, differences = [] } = change
  const differing = verdict !== 'same' && differences.length > 0 ? [`the sides differ in ${listed(differences)}`] : []
  return [
    ...(change.memory ? [memoryChangePhrase(change.memory)] : []),
    ...(change.caveats ?? []),
    ...differing,
    ...old,
    ...gains,
  ]
}

/**
 * For a report that has shown each change already: the benchmarks of which there is more to say, and apart from them
 * the caveats that hold for a whole file. A `slower` benchmark keeps all of its own.
 */
export function inBrief(all: Compared[]): { compared: Compared[]; fileCaveats: string[] } {
  const files = groupBy(all, fileKey)
  const common = new Map([...files].map(([key, inFile]) => [key, commonCaveats(inFile)]))
  const fileCaveats = [...files].flatMap(([key, inFile]) =>
    (common.get(key) ?? []).map(
      (caveat) => `each of the ${inFile.length} compared in ${fileLabel(inFile[0] as Compared)}: ${caveat}`,
    ),
  )
  const compared = all.flatMap((result) => {
    if (result.change.verdict === 'slower') return result
    const caveats = result.change.caveats?.filter((caveat) => !common.get(fileKey(result))?.includes(caveat))
    const change = { ...result.change, caveats }
    return changeRemarks({ ...result, change }).length > 0 ? { ...result, change } : []
  })
  return { compared, fileCaveats }
}

function commonCaveats([first, ...others]: Compared[]): string[] {
  if (others.length === 0) return []
  return (first?.change.caveats ?? []).filter((caveat) =>
    others.every(({ change }) => change.caveats?.includes(caveat)),
  )
}

export function comparisonLists({
  added,
  missing,
  uncompared = [],
  unchanged = [],
  unchangedBenchmarks = [],
}: Comparison): string[] {
  return [
    // A failed install or build is the reason for many, and a long one.
    ...[...groupBy(uncompared, ({ reason }) => reason)].flatMap(([reason, entries]) =>
      entries.map(
        (entry, index) => `not compared: ${fullName(entry)} (${index === 0 ? reason : 'for the same reason'})`,
      ),
    ),
    ...added.map((entry) => `new: ${fullName(entry)}${entry.reason ? ` (${entry.reason})` : ''}`),
    ...missing.map((entry) => `missing: ${fullName(entry)}`),
    ...unchanged.map((file) => `unchanged, so left out: ${fileLabel(file)}`),
    ...unchangedBenchmarks.map((entry) => `unchanged, so left out: ${fullName(entry)}`),
  ]
}

export const comparisonTitle = ({ against, threshold, memoryThreshold }: Comparison): string =>
  `Compared with ${against}, threshold ${threshold}%${memoryThreshold === undefined ? '' : `, for memory ${memoryThreshold}%`}`

/** The last line of a comparison. A benchmark that has failed has not been compared either. */
export function comparisonCounts(results: Results): string {
  const { added = [], uncompared = [], allowUncompared } = results.comparison ?? {}
  const failed = results.benchmarks.filter(({ status }) => status === 'failed')
  const counts = `${worstFirst(results).length} compared, ${added.length} new, ${uncompared.length + failed.length} not compared`
  return uncompared.length > 0 && !allowUncompared
    ? `${counts}, which fails the run without --allow-uncompared`
    : counts
}
