type Scale = readonly (readonly [size: number, name: string])[]

const TIME: Scale = [
  [1e-3, 'ps'],
  [1, 'ns'],
  [1e3, 'µs'],
  [1e6, 'ms'],
  [1e9, 's'],
]
const BYTES: Scale = [
  [1, 'B'],
  [1e3, 'kB'],
  [1e6, 'MB'],
  [1e9, 'GB'],
  [1e12, 'TB'],
]
const COUNT: Scale = [
  [1, ''],
  [1e3, 'k'],
  [1e6, 'M'],
  [1e9, 'G'],
]

/** The largest unit in which the value, rounded to three digits, is at least 1. */
const unitFor = (scale: Scale, value: number) =>
  scale.findLast(([size]) => value >= size * 0.9995) ?? (scale[0] as Scale[number])

const decimalsFor = (value: number) => (value >= 99.95 || value === 0 ? 0 : value >= 9.995 ? 1 : 2)

function scaled(scale: Scale, value: number): [digits: string, unit: string] {
  const [size, unit] = unitFor(scale, value)
  return [(value / size).toFixed(decimalsFor(value / size)), unit]
}

export const formatTime = (ns: number): string => (ns === 0 ? '0 ns' : scaled(TIME, ns).join(' '))

export const formatBytes = (bytes: number): string =>
  bytes < 999.5 ? `${Math.round(bytes)} B` : scaled(BYTES, bytes).join(' ')

export const formatCount = (count: number): string => scaled(COUNT, count).join('')

/** Formats two times, both with the unit and decimals of the first. */
export function formatPair(ns: number, joiner: string, otherNs: number): string {
  const [size, unit] = unitFor(TIME, ns || 1)
  const decimals = decimalsFor(ns / size)
  return `${(ns / size).toFixed(decimals)}${joiner}${(otherNs / size).toFixed(decimals)} ${unit}`
}

export const formatDuration = (ms: number): string =>
  ms < 999.5 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`

export const formatShare = (share: number): string => `${(share * 100).toFixed(1)}%`

/** A ratio as a signed change: 1.15 is +15.0%. */
export function formatChange(ratio: number): string {
  const size = formatShare(Math.abs(ratio - 1))
  return size === '0.0%' ? size : `${ratio < 1 ? '−' : '+'}${size}`
}

/** A ratio, with enough digits to distinguish it from 1 and from 0. */
export function formatFactor(factor: number, moreDigits = 0): string {
  if (factor >= 9.95) return `${formatInteger(Math.round(factor))}×`
  if (factor < 0.1) return `${Number(factor.toPrecision(2))}×`
  const isNearOne = factor !== 1 && Math.abs(factor - 1) < 0.0095
  return `${factor.toFixed((factor >= 1.995 ? 1 : isNearOne ? 3 : 2) + moreDigits)}×`
}

export const formatInteger = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',')

export const plural = (count: number, noun: string): string =>
  `${formatInteger(count)} ${noun}${count === 1 ? '' : 's'}`

const MAX_LISTED = 3

export const listed = (names: readonly string[]): string =>
  names.slice(0, MAX_LISTED).join(', ') + (names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : '')

/** Truncates a text that is too long, and appends an ellipsis. */
export const shortened = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length)}…` : text
