// Plain-text phrases that all reports of a history share.

import { formatBytes, formatFactor, listed, plural } from '../common/text/units.ts'
import type { BenchmarkHistory, History, HistoryCommit, HistoryPoint, HistoryStep } from '../results/model.ts'
import { groupBy } from '../results/sections.ts'
import { changePhrase, sidesPhrase } from './comparison/changes.ts'

export type CommitOf = (sha: string) => HistoryCommit

export function commitLookup({ commits }: History): CommitOf {
  const bySha = new Map(commits.map((one) => [one.commit, one]))
  return (sha) => bySha.get(sha) ?? { commit: sha, subject: '', date: '', position: 0 }
}

export const commitName = ({ commit, tag }: HistoryCommit): string =>
  [tag, commit.slice(0, 8)].filter(Boolean).join(' ')

export const commitPhrase = (commit: HistoryCommit): string => `${commitName(commit)} ${commit.subject}`

export const historyTitle = ({ range, length, threshold, commits }: History): string =>
  `History of ${range}: ${plural(length, commits[0]?.tag ? 'tag' : 'commit')}, threshold ${threshold}%`

export const HISTORY_LIMITS =
  'A slowdown that was later undone is found only if a point falls within it. Slow creep shows in the points, and has no step.'

export function pointPhrase({ ratio, low, high, bytesPerCall }: HistoryPoint): string {
  const interval = low === high ? '' : ` (${formatFactor(low)} to ${formatFactor(high)})`
  return `${formatFactor(ratio)}${interval}${bytesPerCall === undefined ? '' : `, ${formatBytes(bytesPerCall)}`}`
}

/** A benchmark's cost at the end of the range, relative to the start. */
export function overallPhrase({ points, unit, unfinished }: BenchmarkHistory): string {
  const last = points.at(-1)
  if (!last || points.length === 1)
    return unfinished ? 'unfinished' : last ? 'only one commit can run it' : 'not measured'
  const isUnchanged = points.every(({ low, high }) => low === 1 && high === 1)
  const overall =
    isUnchanged && !unfinished
      ? 'nothing that it runs has changed'
      : `${pointPhrase(last)}${unit === 'instructions' ? ' in instructions' : ''}`
  return `${overall}${unfinished ? ', unfinished' : ''}`
}

export const stepPhrase = (step: HistoryStep): string =>
  [changePhrase(step), sidesPhrase(step)].filter(Boolean).join(', ')

export function stepPlace({ commit, before, hidden }: HistoryStep, commitOf: CommitOf): string {
  if (!hidden) return commitPhrase(commitOf(commit))
  const range = `${commitName(commitOf(before))}..${commitName(commitOf(commit))}`
  return `in ${range}, of which ${plural(hidden.length, 'commit')} cannot run; the last is: ${commitOf(commit).subject}`
}

/** Where the benchmark begins to fail, the commits skipped because it cannot run there, and its notes. */
export function historyRemarks({ skipped, breaks = [], notes }: BenchmarkHistory, commitOf: CommitOf): string[] {
  const nameOf = (sha: string) => commitName(commitOf(sha))
  // A reason often names its commit, which would keep equal reasons from being grouped.
  const reasonOf = ({ commit, reason }: (typeof skipped)[number]) =>
    reason.replaceAll(commitOf(commit).tag ?? commit.slice(0, 8), 'the commit')
  const reasons = [...groupBy(skipped, (one) => reasonOf(one).split('\n')[0] as string).values()]
  return [
    ...breaks.map(({ commit }) => `begins to fail at ${commitPhrase(commitOf(commit))}`),
    ...reasons.map(
      (alike) =>
        `cannot run on ${listed(alike.map(({ commit }) => nameOf(commit)))}: ${reasonOf(alike[0] as (typeof skipped)[number])}`,
    ),
    ...notes,
  ]
}

export function historyCounts({ benchmarks }: History): string {
  const steps = benchmarks.flatMap((one) => one.steps)
  const count = (verdict: string) => steps.filter((step) => step.verdict === verdict).length
  const unmeasured = benchmarks.filter(({ points, breaks }) => points.length < 2 && !breaks?.length).length
  const breaks = benchmarks.flatMap((one) => one.breaks ?? []).length
  const kinds = `${count('slower')} slower, ${count('faster')} faster${breaks > 0 ? `, ${breaks} where it begins to fail` : ''}`
  const counts = `${plural(steps.length + breaks, 'step')} in ${plural(benchmarks.length - unmeasured, 'benchmark')}: ${kinds}`
  return unmeasured > 0 ? `${counts}; ${unmeasured} more could not be followed` : counts
}
