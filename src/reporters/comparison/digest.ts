// What a report says of a comparison, in the order in which it says it, as plain text.
import {
  type BenchmarkKey,
  type Compared,
  type Comparison,
  hasWarning,
  isCompared,
  isCompleted,
  isOfMachine,
} from '../../results/model.ts'
import type { Results } from '../../results/results.ts'
import { groupBy } from '../../results/sections.ts'
import { formatTime, listed } from '../../text/units.ts'
import { description, fileLabel, fullName } from '../phrases.ts'
import { distinctWarnings, type SharedWarning } from '../shared-warnings.ts'
import { circumstancesOf, factorOf, findingsOf, isUnchanged } from './changes.ts'

export interface Row {
  result: Compared
  name: string
  /** What holds for it alone. */
  remarks: string[]
}

export interface Digest {
  /** Largest first, and then those that are unsure. */
  changed: Row[]
  same: Row[]
  /** What holds for several, and the benchmarks that have no verdict. */
  remarks: string[]
  warnings: (SharedWarning & { names: string })[]
}

const weightOf = ({ change: { verdict, ratio } }: Compared) =>
  verdict === 'slower' || verdict === 'faster' ? factorOf(ratio) : verdict === 'unsure' ? 1 - 1 / factorOf(ratio) : 0

export const largestFirst = ({ benchmarks }: Results): Compared[] =>
  benchmarks.filter(isCompared).sort((a, b) => weightOf(b) - weightOf(a))

const plainName = ({ project, file, group, name, runtime }: BenchmarkKey) => ({ project, file, group, name, runtime })

/** A benchmark goes without its file, unless another file has one of its name. */
function namerFor(all: BenchmarkKey[]): (key: BenchmarkKey) => string {
  const namesakes = groupBy(all, (key) => description(plainName(key)))
  const isUnique = (key: BenchmarkKey) =>
    namesakes.get(description(plainName(key)))?.every((other) => fileLabel(other) === fileLabel(key))
  return (key) => (isUnique(key) ? description(key) : fullName(key))
}

/** One remark for each kind and reason. A failed install or build is the reason for many, and a long one. */
function withoutVerdict({ benchmarks }: Results, comparison: Comparison, nameOf: (key: BenchmarkKey) => string) {
  const { added, missing, uncompared = [], unchanged = [], unchangedBenchmarks, allowUncompared } = comparison
  const scores = groupBy(benchmarks.filter(isCompleted), (result) => fullName(plainName(result)))
  const withTime = (key: BenchmarkKey) => {
    const [score] = scores.get(fullName(key)) ?? []
    return score ? `${nameOf(key)} at ${formatTime(score.stats.median)}` : nameOf(key)
  }
  const byReason = (kind: string, keys: (BenchmarkKey & { reason?: string })[], name = nameOf) =>
    Array.from(
      groupBy(keys, ({ reason }) => reason),
      ([reason, alike]) => `${kind}: ${alike.map(name).join(', ')}${reason ? ` (${reason})` : ''}`,
    )
  const untouched = unchangedBenchmarks?.map(nameOf) ?? unchanged.map(fileLabel)
  return [
    ...byReason('not compared', uncompared, withTime),
    ...(uncompared.some(({ ofHead }) => !ofHead) && !allowUncompared
      ? ['what the base cannot run fails the run without `--allow-uncompared`']
      : []),
    ...byReason('new', added, withTime),
    ...byReason('missing', missing),
    ...(untouched.length > 0 ? [`unchanged: ${listed(untouched)}`] : []),
  ]
}

export function digestOf(results: Results, comparison: Comparison): Digest {
  const { missing, unchangedBenchmarks = [] } = comparison
  const nameOf = namerFor([...results.benchmarks, ...missing, ...unchangedBenchmarks])
  const compared = largestFirst(results)
  const changed = compared.filter((result) => !isUnchanged(result))
  const holders = groupBy(
    compared.flatMap((result) => circumstancesOf(result.change).map((text) => ({ result, text }))),
    ({ text }) => text,
  )
  const isOwn = (text: string) => holders.get(text)?.every(({ result }, index) => index === 0 && !isUnchanged(result))
  const rowOf = (result: Compared): Row => ({
    result,
    name: nameOf(result),
    remarks: [
      ...(hasWarning(result, 'different-result') ? ['the two sides return different results'] : []),
      ...(hasWarning(result, 'cached-result')
        ? ['the head remembers its answer, so this is no gain for new input']
        : []),
      ...findingsOf(result.change),
      ...circumstancesOf(result.change).filter(isOwn),
    ],
  })
  const whoHas = (some: Compared[]) => {
    if (some.length > 1 && some.length === compared.length) return some.length === 2 ? 'both' : `all ${some.length}`
    const areChanged = some.length > 1 && some.length === changed.length && !some.some(isUnchanged)
    return areChanged ? `the ${some.length} above` : listed(some.map(nameOf))
  }
  const shared = [...holders].filter(([text]) => !isOwn(text))
  // Sides that take turns need no calm machine.
  const warnings = [...distinctWarnings(results.benchmarks).values()].filter(
    (warning) => !isOfMachine(warning) || warning.results.some(({ change }) => !change?.pairs),
  )
  return {
    changed: changed.map(rowOf),
    same: compared.filter(isUnchanged).map(rowOf),
    remarks: [
      ...shared.map(([text, some]) => `${whoHas(some.map(({ result }) => result))}: ${text}`),
      ...withoutVerdict(results, comparison, nameOf),
    ],
    warnings: warnings.map((warning) => ({ ...warning, names: listed(warning.results.map(nameOf)) })),
  }
}
