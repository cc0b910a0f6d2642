import stringWidth from 'fast-string-width'

// biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes start with one
const COLOR_CODE = /\u001b\[[\d;]*m/g

export const withoutColor = (text: string): string => text.replace(COLOR_CODE, '')

/** Shows control characters as escapes, so that a name stays on its line and cannot steer the terminal. */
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

/** Breaks at spaces; a word longer than the line stays whole. */
export function wrap(text: string, columns: number): string[] {
  const lines: string[] = []
  for (const word of text.split(' ')) {
    const last = lines.at(-1)
    if (last !== undefined && last.length + 1 + word.length <= columns) lines[lines.length - 1] = `${last} ${word}`
    else lines.push(word)
  }
  return lines
}

const HTML_ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' }

export const escapeHtml = (text: string): string =>
  withoutColor(text).replace(/[&<>"']/g, (char) => HTML_ENTITIES[char] as string)
