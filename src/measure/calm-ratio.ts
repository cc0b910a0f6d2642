// Which ratio of the probe's two loops means that the core is not shared?
import type { Probe } from '../engine/machine/probe.ts'
import { ascending, median } from '../stats/basics.ts'

/**
 * The wide loop does twelve operations while the chain does four. An x64 core with four or more arithmetic units, which
 * has them to itself, therefore finishes the wide loop first. Arm's cores may have fewer, and have no second thread.
 */
const UNSHARED_BELOW = globalThis.process?.arch === 'x64' ? 1 : Number.POSITIVE_INFINITY
/** On an unshared core, readings agree within this factor. On a shared one they scatter. */
const SHARP = 1.02
/** A peak needs this many readings, since fewer can agree by chance. */
const LEAST_READINGS = 8
/** A shared core is hardly ever within this factor of the calm ratio. */
const CALM_WITHIN = 1.05

/** A ratio has really been reached once this many readings have. One or two may be the timer's doing. */
const READINGS_FOR_FLOOR = 3

/** Only a chain that was held up makes a ratio too low, so each is taken against the usual chain where that is quicker. */
function ratiosNeverTooLow(readings: readonly Probe[]): number[] {
  const usualNs = median(readings.map(({ cycleNs }) => cycleNs))
  return readings.map(({ ratio, cycleNs }) => ratio * Math.max(1, cycleNs / usualNs))
}

/**
 * The sharp peak at the low end of the ratios; undefined where there is none. Sharing only ever raises a reading, so a
 * peak with many below it is that of a steady neighbour.
 */
export function calmRatioOf(ratios: readonly number[]): number | undefined {
  const sorted = ascending(ratios.filter((ratio) => ratio < UNSHARED_BELOW))
  const size = Math.max(LEAST_READINGS, Math.ceil(sorted.length / 10))
  const low = sorted.slice(0, size).find((ratio, index) => (sorted[index + size - 1] as number) <= SHARP * ratio)
  return low && median(sorted.filter((ratio) => ratio >= low && ratio <= CALM_WITHIN * low))
}

/** Where the lowest calm ratio of a processor is kept from run to run. */
export interface CalmStore {
  read(): number | undefined
  write(ratio: number): void
}

/** What is known of the probe in one runtime. */
export class CalmRatio {
  readonly #store: CalmStore | undefined
  /** Gives many readings, where none of an earlier run are known. */
  #calibrate: (() => Probe[]) | undefined
  #lowest: number | undefined
  #lowestReadings: number[] = []
  readonly #counted = new WeakSet<Probe>()

  constructor(store?: CalmStore, calibrate?: () => Probe[]) {
    this.#store = store
    this.#lowest = store?.read()
    this.#calibrate = this.#lowest ? undefined : calibrate
  }

  /** A steady neighbour makes a peak too, but is interrupted now and then. Nothing lies well below the true one. */
  #calmRatioAfter(ratios: readonly number[], readings: readonly Probe[]): number | undefined {
    // Very short batches share a reading, and a round that waits for calm gives its earlier ones again.
    const fresh = readings.filter((reading) => !this.#counted.has(reading) && this.#counted.add(reading))
    const all = ascending([...this.#lowestReadings, ...ratiosNeverTooLow(fresh)])
    this.#lowestReadings = all.slice(0, READINGS_FOR_FLOOR)
    const floor = this.#lowestReadings[READINGS_FOR_FLOOR - 1] ?? Number.POSITIVE_INFINITY
    const peak = calmRatioOf(ratios)
    const known = [peak, this.#lowest].filter((ratio) => ratio !== undefined)
    return known.length > 0 && CALM_WITHIN * floor < Math.min(...known) ? floor : peak
  }

  /**
   * Takes a round's ratios and its single readings, and gives the highest ratio that counts as calm. It is 0 where they scatter
   * and no calm has been seen, and undefined where the probe cannot judge: with too few, or on a processor that it does not understand.
   */
  limitAfter(ratios: readonly number[], readings: readonly Probe[] = []): number | undefined {
    const first = this.#calibrate?.()
    this.#calibrate = undefined
    if (first) this.limitAfter(ratiosNeverTooLow(first), first)
    const seen = this.#calmRatioAfter(ratios, readings)
    if (seen && seen < SHARP * (this.#lowest ?? seen)) {
      this.#lowest = Math.min(seen, this.#lowest ?? seen)
      this.#store?.write(this.#lowest)
    }
    if (this.#lowest) return CALM_WITHIN * this.#lowest
    const centre = median(ratios)
    const strays = ratios.filter((ratio) => Math.abs(Math.log(ratio / centre)) > Math.log(SHARP))
    return strays.length >= Math.max(LEAST_READINGS, ratios.length / 10) ? 0 : undefined
  }
}
