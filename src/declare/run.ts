import type { Measured } from '../results/model.ts'
import { measure } from '../sampling/measure.ts'
import { toError } from './errors.ts'
import type { Declaration } from './host.ts'
import { type Defaults, jobOf, scoreOf } from './score.ts'

export type Outcome = Measured | Error

/** Measures declarations together, in turns, and gives each one's outcome in the same order. */
export type Measurer = (declarations: Declaration[]) => Promise<Outcome[]>

export const inThisProcess =
  (defaults: Defaults, signal?: AbortSignal): Measurer =>
  async (declarations) => {
    const jobs = declarations.map((declaration) => jobOf(declaration, defaults))
    const measurements = await measure(jobs, { signal })
    return measurements.map((measurement, index) => {
      const { site, options } = declarations[index] as Declaration
      return 'thrown' in measurement ? toError(measurement.thrown, site) : scoreOf([measurement], options)
    })
  }

/** Outcomes that an interleaved group's first member has already produced for the others. */
const waiting = new WeakMap<Declaration, Outcome>()

/** Gives one benchmark's outcome. `selected` lists all that are to run: an interleaved group's are measured at once. */
export async function outcomeOf(
  declaration: Declaration,
  selected: () => Declaration[],
  measurer: Measurer,
): Promise<Outcome> {
  if (declaration.invalid) return declaration.invalid
  if (!waiting.has(declaration)) {
    const { group } = declaration
    const together = group?.interleave
      ? selected().filter((other) => other.group === group && !other.invalid)
      : [declaration]
    const outcomes = await measurer(together)
    for (const [index, member] of together.entries()) waiting.set(member, outcomes[index] as Outcome)
  }
  const outcome = waiting.get(declaration) as Outcome
  waiting.delete(declaration)
  return outcome
}

/** Errors from another realm fail `instanceof`, so a score is told by its shape. */
export const isScore = (outcome: Outcome): outcome is Measured => 'samples' in outcome && 'sampleSize' in outcome
