import leven from 'leven'

/** Invalid input from the user. The message is complete, so there is no stack trace. */
export class UsageError extends Error {
  override name = 'UsageError'

  constructor(message: string) {
    super(message)
    this.stack = `${this.name}: ${message}`
  }
}

const MAX_TYPOS = 2

/** The known word that `word` is most likely a misspelling of. */
export function closest(word: string, known: readonly string[]): string | undefined {
  const distance = (candidate: string) => leven(word.toLowerCase(), candidate.toLowerCase())
  return known.filter((candidate) => distance(candidate) <= MAX_TYPOS).sort((a, b) => distance(a) - distance(b))[0]
}

export function unknownWord(kind: string, word: string, known: readonly string[]): string {
  const guess = closest(word, known)
  return `Unknown ${kind} "${word}". ${guess ? `Did you mean "${guess}"?` : `Choose from ${known.join(', ')}.`}`
}
