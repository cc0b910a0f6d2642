import type { BenchmarkHistory, History } from '../../results/model.ts'
import { byKey } from '../../results/sections.ts'
import { readJournals } from './journal.ts'
import type { Range } from './range.ts'

/** Combines the `finished` benchmarks' histories with the journals of those that were interrupted. */
export function assembleHistory(
  finished: BenchmarkHistory[],
  range: Range,
  threshold: number,
  journals: string | undefined,
): History {
  const done = byKey(finished)
  const others = [...byKey(journals ? readJournals(journals) : [])].flatMap(([key, history]) =>
    done.has(key) ? [] : history,
  )
  const benchmarks = [...finished, ...others]
  const named = new Set(
    benchmarks.flatMap(({ points, steps, skipped, breaks = [] }) => [
      ...breaks.map(({ before }) => before),
      ...[...points, ...steps, ...skipped, ...breaks].map(({ commit }) => commit),
      ...steps.flatMap(({ before, hidden = [] }) => [before, ...hidden]),
    ]),
  )
  const { text, commits } = range
  const isEnd = (position: number) => position === 0 || position === commits.length - 1
  return {
    range: text,
    threshold,
    length: commits.length,
    commits: commits.filter(({ commit, position }) => named.has(commit) || isEnd(position)),
    benchmarks,
  }
}
