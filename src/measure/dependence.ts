// Does a benchmark need what an earlier one has left behind, as `select` needs `insert`? Alone it would be timed on nothing.
import type { Declaration } from '../declare/declaration.ts'
import { type Defaults, hasExactCalls, jobOf } from '../declare/job.ts'
import { namesIn, writesOf } from '../modules/effects.ts'
import { parseScript } from '../modules/syntax.ts'
import type { Observations } from '../sampling/observations.ts'
import { observe } from '../sampling/observe.ts'
import { median } from '../stats/basics.ts'

const REHEARSAL_MS = 20
/** Type feedback from other benchmarks can make code several times slower. Beyond this, it is doing more work. */
const MORE_WORK = 10

interface Reading {
  names: Set<string>
  writes: Set<string>
  unseen: boolean
  returns: boolean
}

const readings = new WeakMap<Declaration, Reading>()

function readingOf(declaration: Declaration): Reading {
  const known = readings.get(declaration)
  if (known) return known
  const source = declaration.invalid ? '' : declaration.source()
  const code = parseScript(`(${source})`) ?? parseScript(`({${source}})`)
  const { names: writes = new Set<string>(), unseen = false } = code ? writesOf(code) : {}
  const returns = /\breturn\b|^[^{]*=>\s*[^\s{]|\[native code\]/.test(source)
  const reading = { names: code ? namesIn(code) : new Set<string>(), writes, unseen, returns }
  readings.set(declaration, reading)
  return reading
}

/** Whether the texts of the two bodies suggest that `later` reads what `earlier` writes. */
function mayFeed(earlier: Declaration, later: Declaration): boolean {
  const [writer, reader] = [readingOf(earlier), readingOf(later)]
  // A loop may declare one text many times, around a counter that each of them advances for itself.
  if (earlier.source() === later.source()) return false
  return writer.unseen || [...writer.writes].some((name) => reader.names.has(name))
}

/** A pair that may depend on each other, and cannot be rehearsed to find out, because their calls are counted. */
export function exactlyCountedPair(all: readonly Declaration[], defaults: Defaults): Declaration[] | undefined {
  const writers = all.filter((one) => readingOf(one).unseen || readingOf(one).writes.size > 0)
  for (const earlier of writers) {
    const later = all
      .slice(all.indexOf(earlier) + 1)
      .find((other) => [earlier, other].some((one) => hasExactCalls(one, defaults)) && mayFeed(earlier, other))
    if (later) return [earlier, later]
  }
  return undefined
}

/** Makes up in this process, briefly and only on demand, for the benchmarks that have run in others. */
export class Rehearsals {
  readonly #defaults: Defaults
  readonly #earlier: Declaration[] = []
  #missed: Declaration[] = []

  constructor(defaults: Defaults) {
    this.#defaults = defaults
  }

  note(declaration: Declaration, ranHere: boolean): void {
    this.#earlier.push(declaration)
    if (!ranHere) this.#missed.push(declaration)
  }

  async #rehearse(declaration: Declaration): Promise<Observations | undefined> {
    const job = jobOf(declaration, { ...this.#defaults, memory: false })
    const brief = { warmUpDuration: REHEARSAL_MS, sampleSize: { outer: 1, inner: 1 } }
    const [outcome] = await observe([hasExactCalls(declaration, this.#defaults) ? job : { ...job, ...brief }])
    return outcome && 'samples' in outcome ? outcome : undefined
  }

  /** Leaves this process as the earlier benchmarks would have. */
  async catchUp(): Promise<void> {
    for (const declaration of this.#missed.splice(0)) await this.#rehearse(declaration)
  }

  /** Whether the benchmark, after the earlier ones, finds something or works far more where `alone` it did not. */
  async dependsOnEarlier(declaration: Declaration, alone: Observations[]): Promise<boolean> {
    const foundNothing = alone.every(({ returned }) => returned.empty)
    const suspect =
      (foundNothing && readingOf(declaration).returns) || this.#earlier.some((other) => mayFeed(other, declaration))
    const isCounted = [declaration, ...this.#missed].some((one) => hasExactCalls(one, this.#defaults))
    if (this.#earlier.length === 0 || !suspect || isCounted) return false
    await this.catchUp()
    const after = await this.#rehearse(declaration)
    if (!after) return false
    // A rehearsal is short, so it is held against the first moments of the processes.
    const cold = median(alone.map(({ warmUpLevels, samples }) => warmUpLevels[1] ?? median(samples)))
    return (foundNothing && !after.returned.empty) || Math.min(...after.warmUpLevels) > MORE_WORK * cold
  }
}
