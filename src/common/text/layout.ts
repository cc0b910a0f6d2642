import stringWidth from 'fast-string-width'

// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes start with one
const COLOR_CODE = /\u001b\[[\d;]*m/g

const MIN_COLUMNS = 10

export const withoutColor = (text: string): string => text.replace(COLOR_CODE, '')

/** Escapes control characters, so that a name stays on one line and cannot send commands to the terminal. */
export const oneLine = (text: string): string =>
  text.replace(/[\p{Cc}\u2028\u2029]/gu, (char) =>
    char === '\n' || char === '\r' || char === '\t'
      ? JSON.stringify(char).slice(1, -1)
      : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )

/** A message's lines, each made safe by {@link oneLine}. */
export const safeLines = (text: string): string[] => withoutColor(text).split(/\r?\n/).map(oneLine)

export const indent = (lines: string[], columns: number): string[] =>
  lines.map((line) => line && ' '.repeat(columns) + line)

export const padEnd = (text: string, columns: number): string =>
  text + ' '.repeat(Math.max(0, columns - stringWidth(text)))

export const widest = (texts: string[]): number => texts.reduce((most, text) => Math.max(most, stringWidth(text)), 0)

export function truncate(text: string, columns: number): string {
  const chars = [...text].slice(0, Math.max(0, columns))
  while (stringWidth(chars.join('')) > columns && chars.length > 0) chars.pop()
  return chars.join('')
}

/** Cuts a word into pieces that fit. A colour code takes no room, and is never cut. */
function piecesOf(word: string, columns: number): string[] {
  if (stringWidth(word) <= columns) return [word]
  const pieces = ['']
  for (const [part] of word.matchAll(new RegExp(`${COLOR_CODE.source}|[^]`, 'gu'))) {
    if (stringWidth(pieces.at(-1) + part) > columns) pieces.push(part)
    else pieces[pieces.length - 1] += part
  }
  return pieces
}

/** Breaks at spaces, and within a word only where it is longer than a line. */
export function wrap(text: string, columns: number): string[] {
  const lines: string[] = []
  for (const word of text.split(' ').flatMap((whole) => piecesOf(whole, Math.max(MIN_COLUMNS, columns)))) {
    const last = lines.at(-1)
    if (last !== undefined && stringWidth(`${last} ${word}`) <= columns) lines[lines.length - 1] = `${last} ${word}`
    else if (word !== '' || last === undefined) lines.push(word)
  }
  return lines
}

/** Wraps an already formatted line that is too long, with a hanging indent. */
export function fitLine(line: string, columns: number): string[] {
  if (stringWidth(line) <= columns) return [line]
  const margin = /^ */.exec(line)?.[0].length ?? 0
  const [first = '', ...rest] = wrap(line.slice(margin), columns - margin - 2)
  return [...indent([first], margin), ...indent(rest, margin + 2)]
}

/** Formats rows as aligned columns. `right` lists the right-aligned ones. */
export function alignColumns(rows: string[][], right: number[] = []): string[] {
  const widths = (rows[0] ?? []).map((_, column) => widest(rows.map((row) => row[column] ?? '')))
  const padded = (cell: string, column: number) => {
    const padding = ' '.repeat((widths[column] as number) - stringWidth(cell))
    return right.includes(column) ? padding + cell : cell + padding
  }
  return rows.map((row) =>
    row
      .flatMap((cell, column) => (widths[column] ? padded(cell, column) : []))
      .join('  ')
      .trimEnd(),
  )
}

const HTML_ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' }

export const escapeHtml = (text: string): string =>
  withoutColor(text).replace(/[&<>"']/g, (char) => HTML_ENTITIES[char] as string)

/** GitHub Actions runs a line that starts with `::` or has `##[` as a command. An invisible U+2060 prevents it. */
export const withoutCommands = (line: string): string => line.replace(/(?<=^\s*:)(?=:)|(?<=##)(?=\[)/g, '\u2060')
