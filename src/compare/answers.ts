import type { Warning } from '../results/model.ts'
import type { Series } from '../scoring/rounds/series.ts'
import { type Answer, firstDifference } from '../timing/inspect/answer.ts'

/** What the body returned on one side: a list per process, empty where the process could not read the value. */
type Answers = readonly (readonly Answer[] | undefined)[]

export const answersOf = (side: Series): Answers => side.runs.map(({ diagnostics }) => diagnostics.answers)

/** The value that a side always returns. Undefined if it varies, like a clock, or too few processes reported it. */
function steadyAnswer(processes: Answers): Answer | undefined {
  const asked = processes.filter((answers) => answers !== undefined)
  const [first, ...others] = asked.flat()
  const isKnown = asked.length > 1 && asked.every((answers) => answers.length > 0)
  return isKnown && others.every((other) => !firstDifference(first, other)) ? first : undefined
}

/** Says where the two sides' results differ, if they do. */
export function resultDifference(base: Answers, head: Answers): string | undefined {
  const [before, now] = [steadyAnswer(base), steadyAnswer(head)]
  const found = before !== undefined && now !== undefined && firstDifference(before, now)
  return found
    ? `The two sides return different results: ${found.path} was ${found.one}, and is now ${found.other}.`
    : undefined
}

export function differentResult(base: Answers, head: Answers): Warning | undefined {
  const difference = resultDifference(base, head)
  if (!difference) return undefined
  return {
    code: 'different-result',
    message: `${difference} Make sure that this is meant before you go by the verdict.`,
  }
}
