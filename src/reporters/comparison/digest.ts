// The content of a comparison's report, in order, as plain text.

import { formatTime, listed } from '../../common/text/units.ts'
import {
  type BenchmarkKey,
  type BenchmarkResult,
  type Compared,
  type Comparison,
  isCompared,
  isCompleted,
  isMachineWarning,
  type Results,
} from '../../results/model.ts'
import { benchmarkKeyOf, groupBy } from '../../results/sections.ts'
import { EXIT, exitCodeOf, failsRun } from '../../results/tally.ts'
import { description, fileLabel, fullName, runNotes } from '../phrases.ts'
import { distinctWarnings } from '../shared-warnings.ts'
import { circumstancesOf, factorOf, findingsOf, type VerdictLabel, verdictLabelOf } from './changes.ts'

export interface Row extends VerdictLabel {
  result: Compared
  name: string
  /** The remarks that apply to this benchmark only. */
  remarks: string[]
}

export interface Remark {
  text: string
  tone: VerdictLabel['tone']
}

export interface Digest {
  /** What fails the run, then the largest changes, and then those that are unsure. */
  changed: Row[]
  same: Row[]
  /** Always shown: the benchmarks that have no verdict, and why a verdict may mislead. */
  remarks: Remark[]
  /** Less important, so a report may collapse them. */
  notes: string[]
}

/** A change weighs 1 or more, an unsure one from 0 to 1, and the same 0. */
function weightOf({ change: { verdict, ratio } }: Compared): number {
  if (verdict === 'same') return 0
  return verdict === 'unsure' ? 1 - 1 / factorOf(ratio) : factorOf(ratio)
}

export function largestFirst({ benchmarks, comparison }: Results): Compared[] {
  const fails = (result: Compared) => Number(failsRun(result, comparison))
  return benchmarks.filter(isCompared).sort((a, b) => fails(b) - fails(a) || weightOf(b) - weightOf(a))
}

/** A benchmark's name omits its file, unless another file has a benchmark of the same name. */
function namerFor(all: BenchmarkKey[]): (key: BenchmarkKey) => string {
  const namesakes = groupBy(all, (key) => description(benchmarkKeyOf(key)))
  const isUnique = (key: BenchmarkKey) =>
    namesakes.get(description(benchmarkKeyOf(key)))?.every((other) => fileLabel(other) === fileLabel(key))
  return (key) => (isUnique(key) ? description(key) : fullName(key))
}

/** One remark per kind and reason, since a failed install or build gives many benchmarks the same long reason. */
function withoutVerdict({ benchmarks }: Results, comparison: Comparison, nameOf: (key: BenchmarkKey) => string) {
  const { added, missing, uncompared = [], allowUncompared, failOn = [] } = comparison
  const scores = groupBy(benchmarks.filter(isCompleted), (result) => fullName(benchmarkKeyOf(result)))
  const withTime = (key: BenchmarkKey) => {
    const [score] = scores.get(fullName(key)) ?? []
    return score ? `${nameOf(key)} at ${formatTime(score.stats.median)}` : nameOf(key)
  }
  const byReason = (kind: string, keys: (BenchmarkKey & { reason?: string })[], fails: boolean): Remark[] =>
    Array.from(
      groupBy(keys, ({ reason }) => reason),
      ([reason, alike]) => ({
        text: `${kind}: ${alike.map(withTime).join(', ')}${reason ? ` (${reason})` : ''}`,
        tone: fails ? 'bad' : 'plain',
      }),
    )
  const ofHead = uncompared.filter((one) => one.ofHead)
  const ofBase = uncompared.filter((one) => !one.ofHead)
  const hint: Remark = { text: 'what the base cannot run fails the run without `--allow-uncompared`', tone: 'plain' }
  return [
    ...byReason('not compared', ofHead, true),
    ...byReason('not compared', ofBase, !allowUncompared),
    ...(ofBase.length > 0 && !allowUncompared ? [hint] : []),
    ...byReason('new', added, failOn.includes('new')),
    ...byReason('missing', missing, failOn.includes('missing')),
  ]
}

export function digestOf(results: Results, comparison: Comparison): Digest {
  const { missing, unchanged = [], unchangedBenchmarks, failOn = [] } = comparison
  const nameOf = namerFor([...results.benchmarks, ...missing, ...(unchangedBenchmarks ?? [])])
  const compared = largestFirst(results)
  const isSame = (result: BenchmarkResult) =>
    isCompared(result) &&
    result.change.verdict === 'same' &&
    (result.change.memory?.verdict ?? 'same') === 'same' &&
    verdictLabelOf(result, comparison).tone === 'plain'
  const changed = compared.filter((result) => !isSame(result))
  const byCircumstance = groupBy(
    compared.flatMap((result) => circumstancesOf(result.change).map((text) => ({ result, text }))),
    ({ text }) => text,
  )
  const isOwn = (text: string) => {
    const [first, second] = byCircumstance.get(text) ?? []
    return first && !second && !isSame(first.result)
  }
  const rowOf = (result: Compared): Row => ({
    ...verdictLabelOf(result, comparison),
    result,
    name: nameOf(result),
    remarks: [...findingsOf(result.change), ...circumstancesOf(result.change).filter(isOwn)],
  })
  const subjectPhrase = (some: Compared[]) => {
    if (some.length > 1 && some.length === compared.length) return some.length === 2 ? 'both' : `all ${some.length}`
    const areChanged = some.length > 1 && some.length === changed.length && !some.some(isSame)
    return areChanged ? `the ${some.length} above` : listed(some.map(nameOf))
  }
  const shared = [...byCircumstance].flatMap(([text, found]) => {
    const some = found.map(({ result }) => result)
    // A caveat matters even for `same`, since it says that the verdict may mislead.
    const matters = some.some((result) => !isSame(result) || result.change.caveats?.includes(text))
    return isOwn(text) ? [] : { text: `${subjectPhrase(some)}: ${text}`, tone: 'plain' as const, matters }
  })
  const warnings = [...distinctWarnings(results.benchmarks).values()].flatMap((warning) => {
    const { code, title, message, results: some } = warning
    const text = `warning ${title} (${listed(some.map(nameOf))}): ${message}`
    if (failOn.includes(code)) return { text, tone: 'bad' as const, matters: true }
    // Interleaved pairs do not need an undisturbed machine.
    if (isMachineWarning(warning) && some.every(({ change }) => change?.pairs)) return []
    return { text, tone: 'warning' as const, matters: !some.every(isSame) }
  })
  const untouched = unchangedBenchmarks?.map(nameOf) ?? unchanged.map(fileLabel)
  // If the run failed or compared nothing, any note may hold the cause.
  const hasTrouble =
    compared.length + untouched.length === 0 || ![EXIT.ok, EXIT.regression].includes(exitCodeOf(results) as 0)
  const notes = [...new Set([...comparison.notes, ...runNotes(results)])]
  const all = [
    ...withoutVerdict(results, comparison, nameOf).map((remark) => ({ ...remark, matters: true })),
    ...warnings,
    ...shared,
    ...notes.map((text) => ({ text, tone: 'plain' as const, matters: hasTrouble })),
  ]
  return {
    changed: changed.map(rowOf),
    same: compared.filter(isSame).map(rowOf),
    remarks: all.filter(({ matters }) => matters),
    notes: [
      ...(untouched.length > 0 ? [`unchanged: ${listed(untouched)}`] : []),
      ...all.flatMap(({ text, matters }) => (matters ? [] : text)),
    ],
  }
}
