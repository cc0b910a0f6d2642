import type { Measured } from '../results/model.ts'
import { realClock } from '../sampling/clock.ts'
import { observe } from '../sampling/observe.ts'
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
    const measurements = await observe(jobs, { signal })
    return measurements.map((measurement, index) => {
      const { site, options } = declarations[index] as Declaration
      return 'thrown' in measurement ? toError(measurement.thrown, site) : scoreOf([measurement], options)
    })
  }

export interface Timed {
  outcome: Outcome
  /** Members that were measured together share the time evenly. */
  durationMs: number
}

/** What an interleaved group's first member has already produced for the others. */
const waiting = new WeakMap<Declaration, Timed>()

/** Gives one benchmark's outcome. `selected` lists all that are to run: an interleaved group's are measured at once. */
export async function outcomeOf(
  declaration: Declaration,
  selected: () => Declaration[],
  measurer: Measurer,
): Promise<Timed> {
  if (declaration.invalid) return { outcome: declaration.invalid, durationMs: 0 }
  if (!waiting.has(declaration)) {
    const { group } = declaration
    const together = group?.interleave
      ? selected().filter((other) => other.group === group && !other.invalid)
      : [declaration]
    const start = realClock.now()
    const outcomes = await measurer(together)
    const durationMs = Math.round((realClock.now() - start) / together.length)
    for (const [index, member] of together.entries())
      waiting.set(member, { outcome: outcomes[index] as Outcome, durationMs })
  }
  const timed = waiting.get(declaration) as Timed
  waiting.delete(declaration)
  return timed
}

/** Errors from another realm fail `instanceof`, so a score is told by its shape. */
export const isScore = (outcome: Outcome): outcome is Measured => 'samples' in outcome && 'sampleSize' in outcome
