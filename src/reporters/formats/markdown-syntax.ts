// Helpers for GitHub-flavoured Markdown that keep users' text from being read as markup.
import { oneLine, withoutColor } from '../../common/text/layout.ts'

/** GitHub autolinks mentions, references and URLs after rendering, so a backslash fails. An HTML comment stops it. */
const LINKING = /@(?=\w)|#(?=\d)|\bGH-(?=\d)|\bwww(?=\.)|:(?=\/\/|[\w+-]+:)/gi

/** Keeps text from becoming markup, HTML, a table's edge, an emoji, a link or a mention. */
export const escaped = (text: string): string =>
  withoutColor(text)
    .replace(/[^\P{Cc}\t\r\n]/gu, oneLine)
    .replace(/[\\`*[\]|~$#!]|(?<![\p{L}\d])_|_(?![\p{L}\d])/gu, '\\$&')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(LINKING, '$&<!-- -->')
    .replace(/\r\n?|\n/g, '<br>')

/** Like `escaped`, for our own messages: text between backticks stays a code span, which needs no escaping. */
export const withCode = (text: string): string =>
  withoutColor(text)
    .split(/(?<!`)`([^`|\p{Cc}]+)`(?!`)/u)
    .map((part, index) => (index % 2 === 1 ? `\`${part}\`` : escaped(part)))
    .join('')

export const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')

/** Trims an item's indent and escapes a leading list marker, which would start a code block or a nested list. */
export const list = (items: string[]): string =>
  items.map((item) => `- ${item.trimStart().replace(/^\d+(?=[.)])|^(?=[-+])/, '$&\\')}`).join('\n')

export const folded = (summary: string, blocks: string[]): string[] =>
  blocks.some(Boolean) ? [`<details><summary>${summary}</summary>`, ...blocks, '</details>'] : []

/** GitHub rejects a comment over 65,536 characters. This leaves room for the truncation notice and a bot's lines. */
const MAX_BYTES = 64_000

/** Cuts the end of `text`, which matters least. `ending` is always kept. */
export function withinLimit(text: string, ending: string): string {
  const bytes = new TextEncoder().encode(text)
  const room = MAX_BYTES - new TextEncoder().encode(ending).length
  if (bytes.length <= room) return text + ending
  const start = new TextDecoder().decode(bytes.slice(0, room))
  const kept = start.slice(0, Math.max(0, start.lastIndexOf('\n')))
  const closing = kept.lastIndexOf('<details>') > kept.lastIndexOf('</details>') ? '\n\n</details>' : ''
  return `${kept}${closing}\n\n**The rest is left out, to fit a pull request comment. The HTML and JSON reports have it all.**${ending}`
}
