// A comparison in the terminal: its answer, then what changed.
import type { Comparison } from '../../results/model.ts'
import type { Results } from '../../results/results.ts'
import { EXIT, exitCodeOf } from '../../results/tally.ts'
import { alignColumns, indent, oneLine, safeLines, widest, wrap } from '../../text/layout.ts'
import { listed } from '../../text/units.ts'
import { rangePhrase, sidesPhrase, verdictPhrase } from '../comparison/changes.ts'
import { digestOf, type Row } from '../comparison/digest.ts'
import { headline, termsOf } from '../comparison/headline.ts'
import { paint, type Theme, VERDICT_ROLES } from './theme.ts'

export const headlineLine = (results: Results, comparison: Comparison, theme: Theme): string =>
  paint(
    theme,
    'group',
    paint(theme, exitCodeOf(results) === EXIT.ok ? 'good' : 'error', oneLine(headline(results, comparison))),
  )

/** Later lines of a text stand further in than its first. */
const hanging = (text: string, theme: Theme, margin: number): string[] =>
  safeLines(text)
    .flatMap((line) => wrap(line, theme.width - margin - 2))
    .flatMap((line, index) => indent([line], index > 0 ? margin + 2 : margin))

/** Where the columns do not fit, each name gets a line of its own. */
function rowLines(rows: Row[], theme: Theme): string[] {
  const cells = rows.map(({ name, result: { change } }) => [
    oneLine(name),
    paint(theme, VERDICT_ROLES[change.verdict], verdictPhrase(change)),
    sidesPhrase(change),
    paint(theme, 'dim', rangePhrase(change) && `(${rangePhrase(change)})`),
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
  const { changed, same, remarks, warnings } = digestOf(results, comparison)
  const folded = same.length > 0 && !theme.verbose ? [`same: ${listed(same.map(({ name }) => oneLine(name)))}`] : []
  const cautions = [
    ...warnings.map(({ title, names, message }) => `warning ${title} (${oneLine(names)}): ${oneLine(message)}`),
    ...comparison.notes,
  ]
  const terms = termsOf(comparison).map((term) => term.map(oneLine))
  return [
    headlineLine(results, comparison, theme),
    ...asParagraph(indent(alignColumns(terms), 2).map((line) => paint(theme, 'dim', line))),
    ...asParagraph(rowLines(theme.verbose ? [...changed, ...same] : changed, theme)),
    ...asParagraph([
      ...[...remarks, ...folded].flatMap((remark) => hanging(remark, theme, 2)),
      ...cautions.flatMap((text) => hanging(text, theme, 2)).map((line) => paint(theme, 'warning', line)),
    ]),
  ]
}
