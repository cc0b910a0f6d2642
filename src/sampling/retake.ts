// Decides whether a sample of the default size is to be taken again, and at what size.
import { mean, median } from '../stats/basics.ts'
import { fittedSampleSize, type SampleSize } from './sample-size.ts'
import { BUSY_SHARE, isLumpy, keepsSlowing, looksDisturbed, type Series, slowerThanWarmUp } from './steadiness.ts'
import type { Estimate } from './warm-up.ts'

const MAX_ATTEMPTS = 4
/** A sample that took longer has averaged over passing disturbances, and is dear to repeat. */
const MAX_REPEATED_NS = 4e8
/** The samples that follow a lumpy one. The first outlasts young collections, the second those of the whole heap. */
const LONGER = [
  { outer: 50, entryNs: 3e6 },
  { outer: 15, entryNs: 4e7 },
]
/** Entries this many times shorter than they should be came from an estimate that no longer holds. */
const MISJUDGED = 2

export interface Attempt extends Series {
  size: SampleSize
  estimate: Estimate
}

const withInputs = (timed: number, { estimate }: Attempt) => timed + estimate.wall - estimate.timed

/** Follows the attempts of benchmarks that take turns. Their entries are kept alike in length, or their medians would not compare. */
export class Retakes {
  attempts = 1
  /** An index into {@link LONGER}, once a sample has been lumpy. */
  #longer = -1
  readonly #clockGrain: number

  constructor(clockGrain: number) {
    this.#clockGrain = clockGrain
  }

  /** The sizes of the next attempt, or null where this one stands. */
  next(taken: Attempt[], waitShare: number): SampleSize[] | null {
    const isLong = (attempt: Attempt) =>
      attempt.size.outer * attempt.size.inner * withInputs(mean(attempt.samples), attempt) > MAX_REPEATED_NS
    if (this.attempts === MAX_ATTEMPTS || taken.some(isLong)) return null
    const doubtful = taken.filter((attempt) => !keepsSlowing(attempt))
    // Another program's turns look like lumps too, and longer entries would count them into the score.
    const busy = waitShare > BUSY_SHARE
    const lumpy = !busy && doubtful.some(isLumpy)
    if (lumpy) this.#longer = Math.min(this.#longer + 1, LONGER.length - 1)
    const misjudged = (attempt: Attempt) => this.#sizeFor(attempt).inner > MISJUDGED * attempt.size.inner
    // Longer entries hold costs that the short batches of warm-up mostly missed.
    const signs = [looksDisturbed, misjudged, ...(this.#longer < 0 ? [slowerThanWarmUp] : [])]
    if (!busy && !lumpy && !signs.some((sign) => doubtful.some(sign))) return null
    this.attempts++
    return taken.map((attempt) => this.#sizeFor(attempt))
  }

  #sizeFor(attempt: Attempt): SampleSize {
    const timed = Math.max(median(attempt.samples), this.#clockGrain / attempt.size.inner)
    const usual = fittedSampleSize({ timed, wall: withInputs(timed, attempt) }, this.#clockGrain)
    const longer = LONGER[this.#longer]
    // An entry of one call stays one: there, two speeds are something for the user to see.
    if (!longer || usual.inner === 1) return usual
    const inner = Math.ceil(longer.entryNs / withInputs(Math.max(timed, mean(attempt.samples)), attempt))
    return inner > usual.inner ? { outer: longer.outer, inner } : usual
  }
}
