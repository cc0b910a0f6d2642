import { escapeHtml } from '../../common/text/layout.ts'

/** Finished markup. Anything else that is put into {@link html} is escaped, so users' text cannot become a tag. */
export class Markup {
  readonly text: string

  constructor(text: string) {
    this.text = text
  }
}

export type Content = Markup | string | number | false | null | undefined | Content[]

function render(content: Content): string {
  if (content instanceof Markup) return content.text
  if (Array.isArray(content)) return content.map(render).join('')
  if (typeof content === 'number') return String(Math.round(content * 100) / 100)
  return content ? escapeHtml(content) : ''
}

/** Renders text between backticks as code. */
export const withCode = (text: string): Content =>
  text.split(/`([^`]+)`/).map((part, index) => (index % 2 === 1 ? html`<code>${part}</code>` : part))

export const html = (parts: TemplateStringsArray, ...contents: Content[]): Markup =>
  new Markup(parts.map((part, index) => part.replace(/\n\s*/g, '\n') + render(contents[index])).join(''))
