// Finds the baseline of the probe's ratio (wide loop over chain): its value on a core that is not shared.

import { ascending, median } from '../../stats/basics.ts'
import type { Probe } from '../../timing/machine/probe.ts'

/**
 * The wide loop does twelve operations for the chain's four. An unshared x64 core with four or more ALUs therefore
 * finishes the wide loop first. Arm cores may have fewer ALUs, and have no second hardware thread.
 */
const UNSHARED_BELOW = globalThis.process?.arch === 'x64' ? 1 : Number.POSITIVE_INFINITY
/** On an unshared core, readings agree within this factor. On a shared one they scatter. */
const PEAK_WIDTH = 1.02
/** A peak needs this many readings, since fewer can agree by chance. */
const MIN_READINGS = 8
/** A shared core is hardly ever within this factor of the baseline. */
const UNSHARED_WITHIN = 1.05

/** A low ratio is trusted once this many readings reach it. One or two may be timer errors. */
const READINGS_FOR_FLOOR = 3

/** A delayed chain makes a ratio too low, so a chain slower than the median is replaced by the median. */
function ratiosNeverTooLow(readings: readonly Probe[]): number[] {
  const usualNs = median(readings.map(({ cycleNs }) => cycleNs))
  return readings.map(({ ratio, cycleNs }) => ratio * Math.max(1, cycleNs / usualNs))
}

/**
 * The sharp peak at the low end of the ratios; undefined if there is none. Sharing only ever raises a reading, so a
 * peak with many readings below it comes from a constant load on the core's other hardware thread.
 */
export function baselineRatioOf(ratios: readonly number[]): number | undefined {
  const sorted = ascending(ratios.filter((ratio) => ratio < UNSHARED_BELOW))
  const size = Math.max(MIN_READINGS, Math.ceil(sorted.length / 10))
  const startsPeak = (ratio: number, index: number) => (sorted[index + size - 1] as number) <= PEAK_WIDTH * ratio
  const low = sorted.slice(0, size).find(startsPeak)
  return low && median(sorted.filter((ratio) => ratio >= low && ratio <= UNSHARED_WITHIN * low))
}

/** Keeps a processor's lowest baseline between runs. */
export interface BaselineStore {
  read(): number | undefined
  write(ratio: number): void
}

/** The probe's baseline in one runtime. */
export class ProbeBaseline {
  readonly #store: BaselineStore | undefined
  /** Takes many readings. Used once, and only if no baseline is stored from an earlier run. */
  #calibrate: (() => Probe[]) | undefined
  #lowest: number | undefined
  #lowestReadings: number[] = []
  readonly #counted = new WeakSet<Probe>()

  constructor(store?: BaselineStore, calibrate?: () => Probe[]) {
    this.#store = store
    this.#lowest = store?.read()
    this.#calibrate = this.#lowest ? undefined : calibrate
  }

  /** The lowest ratio that several readings have reached. */
  #floorAfter(readings: readonly Probe[]): number {
    // Very short batches share a reading, and a round that takes extra turns passes its earlier readings again.
    const fresh = [...new Set(readings)].filter((reading) => !this.#counted.has(reading))
    for (const reading of fresh) this.#counted.add(reading)
    const all = ascending([...this.#lowestReadings, ...ratiosNeverTooLow(fresh)])
    this.#lowestReadings = all.slice(0, READINGS_FOR_FLOOR)
    return this.#lowestReadings[READINGS_FOR_FLOOR - 1] ?? Number.POSITIVE_INFINITY
  }

  /**
   * From a round's ratios and raw readings, the highest ratio that counts as undisturbed. It is 0 if they scatter and
   * no baseline is known, and undefined if the probe cannot judge: too few readings, or an unfamiliar CPU.
   */
  limitAfter(ratios: readonly number[], readings: readonly Probe[] = []): number | undefined {
    const first = this.#calibrate?.()
    this.#calibrate = undefined
    if (first) this.limitAfter(ratiosNeverTooLow(first), first)
    const [peak, floor] = [baselineRatioOf(ratios), this.#floorAfter(readings)]
    const known = [peak, this.#lowest].filter((ratio) => ratio !== undefined)
    // A constant load makes a peak too, but pauses now and then, and hardly a reading lies well below the true
    // baseline. The floor is not stored: if it were a fluke, every score would be `noisy` until it expired.
    if (known.length > 0 && UNSHARED_WITHIN * floor < Math.min(...known)) this.#lowest = floor
    else if (peak && peak < PEAK_WIDTH * (this.#lowest ?? peak)) {
      this.#lowest = Math.min(...known)
      this.#store?.write(this.#lowest)
    }
    if (this.#lowest) return UNSHARED_WITHIN * this.#lowest
    const centre = median(ratios)
    const strays = ratios.filter((ratio) => Math.abs(Math.log(ratio / centre)) > Math.log(PEAK_WIDTH))
    return strays.length >= Math.max(MIN_READINGS, ratios.length / 10) ? 0 : undefined
  }
}
