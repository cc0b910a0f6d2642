import type { Benchmark } from '../timing/benchmark.ts'
import { type Answer, firstDifference } from '../timing/inspect/answer.ts'
import type { Scored } from './outcome.ts'

/** The first member's result, by group and then by runtime. */
const firsts = new WeakMap<object, Map<string | undefined, { name: string; answer: Answer }>>()

/** Throws if a member of a `sameResult` group differs from the first that ran. Returns the score without `answer`. */
export function checkSameResult({ group, name, runtime }: Benchmark, { answer, ...scored }: Scored): Scored {
  if (!group?.sameResult) return scored
  if (answer === undefined) throw new Error('Its result took too long to read, so `sameResult` cannot check it.')
  const byRuntime = firsts.get(group) ?? new Map()
  const first = byRuntime.get(runtime?.name) ?? { name, answer }
  firsts.set(group, byRuntime.set(runtime?.name, first))
  const found = firstDifference(answer, first.answer)
  if (!found) return scored
  const message = `Its result is not that of "${first.name}": ${found.path} is ${found.one}, not ${found.other}.`
  // Given `actual` and `expected`, Vitest shows its own diff in editors and in its UI.
  throw Object.assign(new Error(message), { actual: found.one, expected: found.other })
}
