// One change in plain words, as every report gives it.

import {
  formatBytes,
  formatFactor,
  formatInteger,
  formatShare,
  formatTime,
  listed,
  plural,
} from '../../common/text/units.ts'
import {
  type CallGain,
  type Change,
  type Compared,
  type Comparison,
  hasWarning,
  type ImportCost,
  isWorse,
  type MemoryChange,
  type OwnFunction,
} from '../../results/model.ts'
import { failsRun } from '../../results/tally.ts'
import { causePhrase, formatInstructions, placeLabel } from '../phrases.ts'

/** The slower side's cost divided by the faster side's. */
export const factorOf = (ratio: number): number => Math.max(ratio, 1 / ratio)

function percent(factor: number): string {
  const size = (factor - 1) * 100
  return `${size < 0.95 ? Number(size.toFixed(1)) : formatInteger(Math.round(size))}%`
}

/** "1.12× as slow", or "3.0× as fast". A percentage would be ambiguous: of the time, or of the speed. */
export const ratioPhrase = (ratio: number): string =>
  `${formatFactor(factorOf(ratio))} as ${ratio < 1 ? 'fast' : 'slow'}`

export function verdictPhrase({ verdict, ratio, sameCode, atLeast }: Change): string {
  if (atLeast) return `at least ${ratioPhrase(ratio)}`
  if (verdict === 'slower' || verdict === 'faster') return ratioPhrase(ratio)
  return sameCode ? 'same code' : verdict
}

/** The change's interval, in the same notation as its ratio. */
function rangePhrase({ verdict, low, high, sameCode, atLeast }: Change): string {
  if (atLeast) return 'too slow to measure'
  if (sameCode) return ''
  if (verdict === 'same') return `within ${percent(Math.max(factorOf(low), factorOf(high)))}`
  if (low < 1 && high > 1) return `${ratioPhrase(low)} to ${ratioPhrase(high)}`
  const ends = [low, high].map(factorOf).sort((a, b) => a - b)
  const moreDigits = new Set(ends.map((end) => formatFactor(end))).size === 1 ? 1 : 0
  const direction = verdict === 'unsure' ? ` as ${low < 1 ? 'fast' : 'slow'}` : ''
  return ends.map((end) => formatFactor(end, moreDigits)).join(' to ') + direction
}

export const changePhrase = (change: Change): string =>
  verdictPhrase(change) + (rangePhrase(change) && ` (${rangePhrase(change)})`)

/** The interim estimate of a comparison that is still being measured. */
export function estimatePhrase(change: Change): string {
  const { verdict, ratio, pairs = 1 } = change
  return `${verdict === 'unsure' || pairs === 1 ? `about ${ratioPhrase(ratio)}` : changePhrase(change)}, from ${plural(pairs, 'pair')}`
}

/** One side's time or instruction count. It is optional in a results file. */
export function figure({ unit }: Change, value: number | undefined): string {
  if (value === undefined) return ''
  return unit === 'instructions' ? `${formatInstructions(value)} instructions` : formatTime(value)
}

/** A ratio of cycles ignores a change of clock rate, so the base's time is then scaled to the head's rate. */
export const baseFigure = (change: Change): string =>
  figure(change, change.byCycles && change.new ? change.new / change.ratio : change.old)

export const headFigure = (change: Change): string => (change.atLeast ? 'at least ' : '') + figure(change, change.new)

export const sidesPhrase = (change: Change): string =>
  change.old === undefined ? '' : `${baseFigure(change).replace(' instructions', '')} → ${headFigure(change)}`

function memoryChangePhrase({ verdict, old, new: now, oldLeakedBytes, newLeakedBytes }: MemoryChange): string {
  const leaks = oldLeakedBytes || newLeakedBytes
  const leaked = leaks
    ? `; leaked ${oldLeakedBytes === undefined ? 'unknown' : formatBytes(oldLeakedBytes)} → ${formatBytes(newLeakedBytes ?? 0)}`
    : ''
  return `${verdict === 'leak' ? 'a new leak' : `memory ${verdict}`}: allocated ${formatBytes(old)} → ${formatBytes(now)}${leaked}`
}

/** A compared benchmark's main label. `tone` is `bad` if and only if the benchmark fails the run. */
export interface VerdictLabel {
  label: string
  detail: string
  tone: 'bad' | 'warning' | 'good' | 'plain'
}

const TONES = { slower: 'bad', faster: 'good', unsure: 'plain', same: 'plain' } as const

/** A finding, such as a different result or more memory, replaces the time's verdict unless that is `slower`. */
export function verdictLabelOf(result: Compared, comparison: Comparison | undefined): VerdictLabel {
  const { change } = result
  const codes = new Set(['different-result', 'cached-result', ...(comparison?.failOn ?? [])])
  const findings = [...codes].filter((code) => hasWarning(result, code)).map((code) => code.replace(/-(?=result)/, ' '))
  if (isWorse(change.memory)) findings.push(change.memory?.verdict === 'leak' ? 'a new leak' : 'more memory')
  const usual = findings.length > 0 ? 'warning' : TONES[change.verdict]
  const tone = failsRun(result, comparison) ? 'bad' : usual
  if (findings.length === 0 || change.verdict === 'slower')
    return { label: [verdictPhrase(change), ...findings].join(', '), detail: rangePhrase(change), tone }
  return { label: findings.join(', '), detail: `time: ${verdictPhrase(change)}`, tone }
}

function importPhrase({ name, time, oldTime, modules, importedAt }: ImportCost): string {
  const times =
    oldTime === undefined
      ? `is new, and takes ${formatTime(time)}`
      : `went from ${formatTime(oldTime)} to ${formatTime(time)}`
  return `loading ${name} ${times}: ${plural(modules, 'module')}${importedAt ? `, imported at ${placeLabel(importedAt)}` : ''}`
}

const formatCalls = (count: number) =>
  count < 100 ? String(Number(count.toPrecision(2))) : formatInteger(Math.round(count))

const callsPhrase = ({ name, old, new: now, place }: CallGain) =>
  `\`${name}\`: ${formatCalls(old)} ${old === 1 ? 'call' : 'calls'} → ${formatCalls(now)}${place ? `, at ${placeLabel(place)}` : ''}`

/** The hottest functions, as candidates to optimise next. */
export const hottestPhrase = (hottest: OwnFunction[]): string =>
  hottest.map(({ name, share, place }) => `${name} ${formatShare(share)} (${placeLabel(place)})`).join(', ')

/** What explains a change: memory, imports, call counts, the functions that got slower, and their causes. */
export function findingsOf({ memory, imports = [], calledMore = [], gains = [], causes = [] }: Change): string[] {
  const places = gains.map((gain) => {
    const where = gain.place
      ? `, ${gain.text ? 'most at' : 'at'} ${placeLabel(gain.place)}${gain.text ? `: ${gain.text}` : ''}`
      : ''
    return `${gain.name} went from ${formatTime(gain.old)} to ${formatTime(gain.new)}${where}`
  })
  return [
    ...(memory ? [memoryChangePhrase(memory)] : []),
    ...imports.map(importPhrase),
    ...calledMore.map(callsPhrase),
    ...places,
    ...causes.map(causePhrase),
  ]
}

/** Context and caveats for a verdict. Several benchmarks may share one. */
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
