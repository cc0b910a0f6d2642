import { type Answer, firstDifference } from '../engine/inspect/answer.ts'
import type { Series } from '../measure/series.ts'
import type { Warning } from '../results/model.ts'

/** One side's answers: a list for each process, which is empty where the process could not read its result. */
type Answers = readonly (readonly Answer[] | undefined)[]

export const answersOf = (side: Series): Answers => side.runs.map(({ findings }) => findings.answers)

/** What a side always returns. Undefined if that varies, as the time and counters do, or if too few processes can say. */
function steadyAnswer(processes: Answers): Answer | undefined {
  const asked = processes.filter((answers) => answers !== undefined)
  const [first, ...others] = asked.flat()
  const isKnown = asked.length > 1 && asked.every((answers) => answers.length > 0)
  return isKnown && others.every((other) => !firstDifference(first, other)) ? first : undefined
}

export function differentResult(base: Answers, head: Answers): Warning | undefined {
  const [before, now] = [steadyAnswer(base), steadyAnswer(head)]
  const found = before !== undefined && now !== undefined && firstDifference(before, now)
  if (!found) return undefined
  return {
    code: 'different-result',
    message:
      `The two sides return different results: ${found.path} was ${found.one}, and is now ${found.other}. ` +
      'Make sure that this is meant before you go by the verdict.',
  }
}
