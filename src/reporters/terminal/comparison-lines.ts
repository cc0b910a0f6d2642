// A comparison in the terminal: the headline, then what changed.

import { alignColumns, indent, oneLine, safeLines, widest, wrap } from '../../common/text/layout.ts'
import { listed } from '../../common/text/units.ts'
import type { Comparison, Results } from '../../results/model.ts'
import { EXIT, exitCodeOf } from '../../results/tally.ts'
import { hottestPhrase, sidesPhrase } from '../comparison/changes.ts'
import { digestOf, type Row } from '../comparison/digest.ts'
import { headline, termsOf } from '../comparison/headline.ts'
import { paint, type Theme, TONE_ROLES } from './theme.ts'

export const headlineLine = (results: Results, comparison: Comparison, theme: Theme): string =>
  paint(
    theme,
    'group',
    paint(theme, exitCodeOf(results) === EXIT.ok ? 'good' : 'error', oneLine(headline(results, comparison))),
  )

/** Wraps text with a hanging indent. */
const hanging = (text: string, theme: Theme, margin: number): string[] =>
  safeLines(text)
    .flatMap((line) => wrap(line, theme.width - margin - 2))
    .flatMap((line, index) => indent([line], index > 0 ? margin + 2 : margin))

/** Where the columns do not fit, each name gets a line of its own. */
function rowLines(rows: Row[], theme: Theme): string[] {
  const cells = rows.map(({ name, label, detail, tone, result: { change } }) => [
    oneLine(name),
    paint(theme, TONE_ROLES[tone], oneLine(label)),
    sidesPhrase(change),
    paint(theme, 'dim', detail && `(${detail})`),
  ])
  const [whole, figures] = [alignColumns(cells), alignColumns(cells.map((row) => row.slice(1)))]
  const fits = 2 + widest(whole) <= theme.width
  return rows.flatMap(({ name, remarks }, index) => [
    ...(fits ? [`  ${whole[index]}`] : [...hanging(oneLine(name), theme, 2), `    ${figures[index]}`]),
    ...remarks.flatMap((remark) => hanging(remark, theme, 6)),
  ])
}

const asParagraph = (lines: string[]) => (lines.length > 0 ? [...lines, ''] : [])

export function comparisonLines(results: Results, theme: Theme): string[] {
  const { comparison } = results
  if (!comparison) return []
  const { changed, same, remarks, notes } = digestOf(results, comparison)
  const folded = same.length > 0 && !theme.verbose ? [`same: ${listed(same.map(({ name }) => oneLine(name)))}`] : []
  const remarkLines = remarks.flatMap(({ text, tone }) =>
    hanging(text, theme, 2).map((line) => (tone === 'plain' ? line : paint(theme, TONE_ROLES[tone], line))),
  )
  const hottest = [...changed, ...same].flatMap(({ name, result: { change } }) =>
    change.hottest?.length ? `hottest in ${oneLine(name)}: ${oneLine(hottestPhrase(change.hottest))}` : [],
  )
  const terms = termsOf(comparison).map((term) => term.map(oneLine))
  return [
    headlineLine(results, comparison, theme),
    ...asParagraph(indent(alignColumns(terms), 2).map((line) => paint(theme, 'dim', line))),
    ...asParagraph(rowLines(theme.verbose ? [...changed, ...same] : changed, theme)),
    ...asParagraph([...remarkLines, ...folded.flatMap((text) => hanging(text, theme, 2))]),
    ...asParagraph(hottest.flatMap((text) => hanging(text, theme, 2))),
    ...asParagraph(notes.flatMap((text) => hanging(text, theme, 2)).map((line) => paint(theme, 'dim', line))),
  ]
}
