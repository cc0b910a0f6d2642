import type { Check } from './check.ts'

/** Only the first process runs this diagnostic. */
export const spentInput: Check = ([first]) => {
  if (!first?.spendsInput) return
  return {
    code: 'spent-input',
    message:
      'The first call gave one answer, and all later calls another, so only the first seems to have had anything to work on. ' +
      'Make the input anew for each call.',
  }
}
