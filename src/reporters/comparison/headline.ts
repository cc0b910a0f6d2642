// The one-line summary of a comparison, and what was compared.

import { formatInteger, plural } from '../../common/text/units.ts'
import {
  type Compared,
  type Comparison,
  hasFailed,
  hasWarning,
  isCompared,
  isWorse,
  type Results,
  type Revision,
} from '../../results/model.ts'
import { failOnMet } from '../../results/tally.ts'

const SHORT_HASH = 7

const shortName = ({ commit, modified }: Revision) => `${commit.slice(0, SHORT_HASH)}${modified ? ' with edits' : ''}`

/** Such as "1 slower, 3 faster, 36 same". */
export function countsPhrase(results: Results, comparison: Comparison): string {
  const { benchmarks, errors, interrupted } = results
  const { added, missing, uncompared = [], unchanged = [], unchangedBenchmarks, memoryThreshold } = comparison
  const compared = benchmarks.filter(isCompared)
  const cached = compared.filter((result) => hasWarning(result, 'cached-result'))
  const different = compared.filter((result) => hasWarning(result, 'different-result'))
  const isFalseWin = (result: Compared) =>
    result.change.verdict === 'faster' && hasWarning(result, 'cached-result', 'different-result')
  const changes = compared.filter((result) => !isFalseWin(result)).map(({ change }) => change)
  const counts: [unknown[], string][] = [
    ...['slower', 'faster', 'unsure', 'same'].map((word): [unknown[], string] => [
      changes.filter(({ verdict }) => verdict === word),
      word,
    ]),
    [different, 'with a different result'],
    [cached, 'with a cached result'],
    [memoryThreshold === undefined ? [] : compared.filter(({ change }) => isWorse(change.memory)), 'with more memory'],
    [unchangedBenchmarks ?? unchanged, unchangedBenchmarks ? 'unchanged' : 'of the files unchanged'],
    [added, 'new'],
    [missing, 'missing'],
    [uncompared, 'not compared'],
    [benchmarks.filter(hasFailed), 'failed'],
  ]
  const phrases = [
    ...counts.flatMap(([{ length }, word]) => (length > 0 ? `${formatInteger(length)} ${word}` : [])),
    ...(errors.length > 0 ? [plural(errors.length, 'error')] : []),
  ]
  const { modes } = comparison
  const warning = modes ? `Saved with NODE_ENV=${modes.base}, run with ${modes.head}: ` : ''
  const met = failOnMet(results)
  const ending = (interrupted ? ', interrupted' : '') + (met.length > 0 ? `; fails on ${met.join(', ')}` : '')
  return warning + (phrases.join(', ') || 'Nothing compared') + ending
}

export const sidesLabel = ({ base, head, against }: Comparison): string =>
  base && head ? `(${shortName(base)} → ${shortName(head)})` : `(against ${against})`

export const headline = (results: Results, comparison: Comparison): string =>
  `${countsPhrase(results, comparison)} ${sidesLabel(comparison)}`

/** A label and a text for each side that is a commit, and for the threshold. */
export function termsOf({ base, head, against, threshold, memoryThreshold }: Comparison): [string, string][] {
  const forMemory = memoryThreshold === undefined ? '' : `, for memory ${memoryThreshold}%`
  const terms: [string, string | undefined][] = [
    ['base', base && `${base.subject}${against.startsWith(base.commit.slice(0, SHORT_HASH)) ? '' : ` (${against})`}`],
    ['head', head?.subject],
    ['threshold', `${threshold}%${forMemory}`],
  ]
  return terms.filter((term): term is [string, string] => term[1] !== undefined)
}
