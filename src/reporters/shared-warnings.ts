// A warning that several benchmarks share is explained once in each report.
import {
  type BenchmarkResult,
  type CompletedBenchmark,
  isCompleted,
  isMachineWarning,
  type Warning,
} from '../results/model.ts'
import { groupBy } from '../results/sections.ts'
import { description } from './phrases.ts'

/** Warnings that are not merged when their numbers differ: the numbers matter, and appear nowhere else. */
const NEVER_MERGED = ['different-result']

const NOISY_RUN =
  'Other work on this machine disturbed these scores, so they may be far too high. ' +
  'Run them again, or close other programs; `benchmark-runner doctor` shows the state of the machine.'

/** Equal for two warnings that differ only in their figures. */
export function warningKey(warning: Warning): string {
  const { code, message } = warning
  if (isMachineWarning(warning)) return code
  return NEVER_MERGED.includes(code)
    ? `${code} ${message}`
    : `${code} ${message.replace(/\b\d[\d.,]*(?: (?:[pnµm]?s|[kMG]?B)\b)?/g, '0')}`
}

export interface SharedWarning extends Warning {
  results: CompletedBenchmark[]
  /** The code and, if the messages differ in their numbers, the benchmark whose message is shown. */
  title: string
}

/** The distinct warnings by their keys, in order of first appearance. */
export function distinctWarnings(benchmarks: readonly BenchmarkResult[]): Map<string, SharedWarning> {
  const all = benchmarks
    .filter(isCompleted)
    .flatMap((result) => result.warnings.map((warning) => ({ result, ...warning })))
  return new Map(
    [...groupBy(all, warningKey)].map(([key, found]) => {
      const { result, ...first } = found[0] as (typeof all)[number]
      const { code, message } = first
      const results = found.map((one) => one.result)
      if (isMachineWarning(first) && results.length > 1)
        return [key, { code, message: NOISY_RUN, title: code, results }]
      const differ = found.some((other) => other.message !== message)
      const title = differ ? `${code} (the figures are those of ${description(result)})` : code
      return [key, { code, message, title, results }]
    }),
  )
}

/** For a report that is read from top to bottom: gives a warning's text, in full only the first time. */
export function explainingOnce(): (warning: Warning) => string {
  const explained = new Set<string>()
  return (warning) => {
    const isKnown = explained.has(warningKey(warning))
    explained.add(warningKey(warning))
    return `warning ${warning.code}${isKnown ? ' (explained above)' : `: ${warning.message}`}`
  }
}
