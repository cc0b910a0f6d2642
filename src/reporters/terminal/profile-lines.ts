import { alignColumns, oneLine, padEnd, widest, wrap } from '../../common/text/layout.ts'
import { formatShare, plural, shortened } from '../../common/text/units.ts'
import type { Listing, ListingLine, Profile } from '../../results/model.ts'
import {
  causePhrase,
  deoptimizationPhrases,
  IMPORTS_TITLE,
  importRows,
  placeLabel,
  tierPhrases,
  userFunctionRows,
  whereOf,
} from '../phrases.ts'
import { paint, type Theme } from './theme.ts'

const SHARE_COLUMNS = 6
/** An instruction with this share of all ticks is highlighted. */
const HIGHLIGHTED_SHARE = 0.05
/** A smaller share of the ticks would print as 0.0%, so it is left blank. */
const MIN_SHOWN = 0.0005

export const instructionShare = (share: number): string => (share >= MIN_SHOWN ? formatShare(share) : '')

export const sourcePhrase = ({ place, inlined, text }: Extract<ListingLine, { type: 'source' }>): string =>
  [';;', placeLabel(place), inlined && `(inlined ${inlined})`, text].filter(Boolean).join(' ')

export const listingTitle = ({ name, tier, share }: Listing): string =>
  `Machine code of ${name} (${tier}, ${formatShare(share)} of the ticks)`

function listingLine(line: ListingLine, theme: Theme): string {
  const margin = ' '.repeat(SHARE_COLUMNS + 2)
  switch (line.type) {
    case 'label':
      return `${margin}${oneLine(line.label)}:`
    case 'fold':
      return margin + paint(theme, 'dim', `      … ${plural(line.instructions, 'cold instruction')}`)
    case 'source':
      return margin + paint(theme, 'median', oneLine(sourcePhrase(line)))
    case 'instruction': {
      const share = instructionShare(line.share).padStart(SHARE_COLUMNS)
      const text = `${share}  ${line.offset.toString(16).padStart(4)}  ${oneLine(line.text)}`
      return line.share >= HIGHLIGHTED_SHARE ? paint(theme, 'warning', text) : text
    }
  }
}

const listingLines = (listing: Listing, theme: Theme): string[] => [
  paint(theme, 'name', oneLine(listingTitle(listing))),
  ...listing.lines.map((line) => listingLine(line, theme)),
]

function ownLines(profile: Profile, theme: Theme): string[] {
  const rows = userFunctionRows(profile)
  const columns = widest(rows.map(({ name }) => oneLine(name)))
  const lines = rows.map(({ share, name, where, isLine }) => {
    const figure = formatShare(share).padStart(SHARE_COLUMNS)
    return isLine
      ? paint(theme, 'dim', shortened(`  ${figure}  ${name}: ${oneLine(where)}`, theme.width - 1))
      : `${figure}  ${padEnd(oneLine(name), columns)}  ${paint(theme, 'dim', oneLine(where))}`
  })
  const causes = (profile.causes ?? []).flatMap((cause) => wrap(oneLine(causePhrase(cause)), theme.width))
  if (lines.length === 0) return []
  const title = paint(theme, 'name', 'Your functions, with the built-ins, collections and packages they call')
  return [title, ...lines, ...causes.map((line) => paint(theme, 'warning', line)), '']
}

function importLines(profile: Profile, theme: Theme): string[] {
  const rows = importRows(profile).map((cells) => cells.map(oneLine))
  const times = widest(rows.map(([time = '']) => time))
  const lines = alignColumns(rows.map(([time = '', ...rest]) => [time.padStart(times), ...rest]))
  return rows.length > 0 ? [paint(theme, 'name', IMPORTS_TITLE), ...lines, ''] : []
}

export function profileLines(profile: Profile, theme: Theme): string[] {
  const names = profile.hot.map(({ name }) => oneLine(name))
  const columns = widest(names)
  const row = (hot: Profile['hot'][number], index: number) =>
    `${formatShare(hot.share).padStart(SHARE_COLUMNS)}  ${padEnd(names[index] as string, columns)}  ${paint(theme, 'dim', oneLine(whereOf(hot)))}`.trimEnd()
  return [
    ...importLines(profile, theme),
    ...ownLines(profile, theme),
    paint(
      theme,
      'name',
      `Hot functions (${oneLine([plural(profile.ticks, 'tick'), ...tierPhrases(profile)].join(', '))})`,
    ),
    ...profile.hot.map(row),
    ...deoptimizationPhrases(profile).map(oneLine),
    ...profile.notes.flatMap((note) => wrap(oneLine(note), theme.width)),
    paint(theme, 'dim', oneLine(profile.file)),
    ...(profile.listings ?? []).flatMap((listing) => ['', ...listingLines(listing, theme)]),
  ]
}
