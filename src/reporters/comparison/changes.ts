// One change in plain words, as every report gives it.
import { type Change, type Compared, hasWarning, type MemoryChange } from '../../results/model.ts'
import { formatBytes, formatInteger, formatTime, listed, plural } from '../../text/units.ts'
import { causePhrase, formatInstructions, placeLabel } from '../phrases.ts'

/** From here on, a factor reads better than a percentage. */
const DOUBLE = 1.995

/** How many times the slower side's cost is the faster one's. */
export const factorOf = (ratio: number): number => Math.max(ratio, 1 / ratio)

function percent(factor: number): string {
  const size = (factor - 1) * 100
  return `${size < 0.95 ? Number(size.toFixed(1)) : formatInteger(Math.round(size))}%`
}

const times = (factor: number, decimals = 1) =>
  `${factor < 9.95 ? factor.toFixed(decimals) : formatInteger(Math.round(factor))}×`

/** The head's cost over the base's: "12% slower", or "3.0× as fast". */
export function ratioPhrase(ratio: number): string {
  const factor = factorOf(ratio)
  if (factor < DOUBLE) return `${percent(factor)} ${ratio < 1 ? 'faster' : 'slower'}`
  return `${times(factor)} as ${ratio < 1 ? 'fast' : 'slow'}`
}

export function verdictPhrase({ verdict, ratio, sameCode, atLeast }: Change): string {
  if (atLeast) return `at least ${ratioPhrase(ratio)}`
  if (verdict === 'slower' || verdict === 'faster') return ratioPhrase(ratio)
  return sameCode ? 'same code' : verdict
}

/** Its interval, in the notation of its ratio. */
export function rangePhrase({ verdict, ratio, low, high, sameCode, atLeast }: Change): string {
  if (atLeast) return 'too slow to measure'
  if (sameCode) return ''
  if (verdict === 'same') return `within ${percent(Math.max(factorOf(low), factorOf(high)))}`
  if (verdict === 'unsure') return `${ratioPhrase(low)} to ${ratioPhrase(high)}`
  const ends = [low, high].map(factorOf).sort((a, b) => a - b)
  if (factorOf(ratio) < DOUBLE) return ends.map(percent).join(' to ')
  const decimals = new Set(ends.map((end) => times(end))).size === 1 ? 2 : 1
  return ends.map((end) => times(end, decimals)).join(' to ')
}

export const changePhrase = (change: Change): string =>
  verdictPhrase(change) + (rangePhrase(change) && ` (${rangePhrase(change)})`)

/** How a comparison stands that is still being measured. */
export function estimatePhrase(change: Change): string {
  const { verdict, ratio, pairs = 1 } = change
  return `${verdict === 'unsure' || pairs === 1 ? `about ${ratioPhrase(ratio)}` : changePhrase(change)}, from ${plural(pairs, 'pair')}`
}

/** One side's figure. Files of the first release have none. */
export function figure({ unit }: Change, value: number | undefined): string {
  if (value === undefined) return ''
  return unit === 'instructions' ? `${formatInstructions(value)} instructions` : formatTime(value)
}

/** Cycles leave out a change of the clock rate, so the base's time is then given at the head's rate. */
export const baseFigure = (change: Change): string =>
  figure(change, change.byCycles && change.new ? change.new / change.ratio : change.old)

export const headFigure = (change: Change): string => (change.atLeast ? 'at least ' : '') + figure(change, change.new)

export const sidesPhrase = (change: Change): string =>
  change.old === undefined ? '' : `${baseFigure(change).replace(' instructions', '')} → ${headFigure(change)}`

export function memoryChangePhrase({ verdict, old, new: now, oldLeakedBytes, newLeakedBytes }: MemoryChange): string {
  const leaks = oldLeakedBytes || newLeakedBytes
  const leaked = leaks
    ? `; leaked ${oldLeakedBytes === undefined ? 'unknown' : formatBytes(oldLeakedBytes)} → ${formatBytes(newLeakedBytes ?? 0)}`
    : ''
  return `${verdict === 'leak' ? 'a new leak' : `memory ${verdict}`}: allocated ${formatBytes(old)} → ${formatBytes(now)}${leaked}`
}

/** Whether a report may fold a benchmark away. */
export const isUnchanged = (result: Compared): boolean =>
  result.change.verdict === 'same' &&
  (result.change.memory?.verdict ?? 'same') === 'same' &&
  !hasWarning(result, 'different-result')

/** Where the time and the memory have gone. */
export function findingsOf({ memory, gains = [], causes = [] }: Change): string[] {
  const places = gains.map((gain) => {
    const where = gain.place
      ? `, ${gain.text ? 'most at' : 'at'} ${placeLabel(gain.place)}${gain.text ? `: ${gain.text}` : ''}`
      : ''
    return `${gain.name} went from ${formatTime(gain.old)} to ${formatTime(gain.new)}${where}`
  })
  return [...(memory ? [memoryChangePhrase(memory)] : []), ...places, ...causes.map(causePhrase)]
}

/** What to know before believing it. Other benchmarks may have the same. */
export function circumstancesOf(change: Change): string[] {
  const { verdict, differences = [], caveats = [], oldWarnings = [], threshold, byCycles } = change
  return [
    ...(verdict !== 'same' && differences.length > 0 ? [`the sides differ in ${listed(differences)}`] : []),
    ...(threshold === undefined ? [] : [`its own threshold is ${threshold}%`]),
    ...(byCycles ? ["judged in cycles, with the base's time at this run's clock rate"] : []),
    ...caveats,
    ...oldWarnings.map(({ code }) => `the base had the warning ${code}`),
  ]
}

export const remarksOn = (change: Change): string[] => [...findingsOf(change), ...circumstancesOf(change)]
