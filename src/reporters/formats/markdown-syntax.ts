// GitHub-flavoured Markdown, in which users' text stays text.
import { oneLine, withoutColor } from '../../text/layout.ts'

/** GitHub finds mentions, references and addresses in the rendered text, where a backslash has gone. A comment breaks them. */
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

/** For our own messages: what stands between backticks stays code, within which nothing is markup. */
export const withCode = (text: string): string =>
  withoutColor(text)
    .split(/(?<!`)`([^`|\p{Cc}]+)`(?!`)/u)
    .map((part, index) => (index % 2 === 1 ? `\`${part}\`` : escaped(part)))
    .join('')

export const table = (head: string[], rows: string[][]): string =>
  [head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')

/** An item that began as a list does, or with an indent, would become another list, or code. */
export const list = (items: string[]): string =>
  items.map((item) => `- ${item.trimStart().replace(/^\d+(?=[.)])|^(?=[-+])/, '$&\\')}`).join('\n')

export const folded = (summary: string, blocks: string[]): string[] =>
  blocks.some(Boolean) ? [`<details><summary>${summary}</summary>`, ...blocks, '</details>'] : []

/** GitHub refuses a comment of more than 65,536 characters. This leaves room for the notice, and for a bot's own lines. */
const MOST_BYTES = 64_000

/** What matters most comes first, so it is the last part of `text` that is cut. */
export function withinLimit(text: string, ending: string): string {
  const bytes = new TextEncoder().encode(text)
  const room = MOST_BYTES - new TextEncoder().encode(ending).length
  if (bytes.length <= room) return text + ending
  const start = new TextDecoder().decode(bytes.slice(0, room))
  const kept = start.slice(0, Math.max(0, start.lastIndexOf('\n')))
  const closing = kept.lastIndexOf('<details>') > kept.lastIndexOf('</details>') ? '\n\n</details>' : ''
  return `${kept}${closing}\n\n**The rest is left out, to fit a pull request comment. The HTML and JSON reports have it all.**${ending}`
}
