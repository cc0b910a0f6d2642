import { describeValue } from './options.ts'

/** A case may be a megabyte of test data; reports need only tell the cases apart. */
const MAX_CASE_LENGTH = 80

export function caseText(value: unknown): string {
  const text = typeof value === 'string' ? value : typeof value === 'function' ? value.name : describeValue(value)
  return text.length > MAX_CASE_LENGTH ? `${[...text.slice(0, MAX_CASE_LENGTH)].slice(0, -1).join('')}…` : text
}

/** Fills in the placeholders of Vitest's `each`: `%s %d %i %f %j %o %# %$ %%`, and `$field` or `$0`. */
export function caseTitle(template: string, args: readonly unknown[], index: number): string {
  let next = 0
  return template.replace(/%([sdifjoO#$%])|\$(\w+(?:\.\w+)*)/g, (placeholder, letter?: string, path?: string) => {
    if (path !== undefined) {
      const keys = path.split('.')
      const owner = /^\d+$/.test(keys[0] as string) ? args : args[0]
      if (typeof owner !== 'object' || owner === null || !((keys[0] as string) in owner)) return placeholder
      return caseText(
        keys.reduce<unknown>((value, key) => (value as Record<string, unknown> | undefined)?.[key], owner),
      )
    }
    if (letter === '%') return '%'
    if (letter === '#') return String(index)
    if (letter === '$') return String(index + 1)
    if (next >= args.length) return placeholder
    const value = args[next++]
    if (letter === 'i' && typeof value === 'number') return String(Math.trunc(value))
    return letter === 'j' ? describeValue(value) : caseText(value)
  })
}

/** Appends a number to texts that truncation has made identical. */
export const disambiguate = (texts: string[]): string[] =>
  texts.map((text, index) =>
    text.includes('…') && texts.indexOf(text) !== texts.lastIndexOf(text) ? `${text} #${index + 1}` : text,
  )
