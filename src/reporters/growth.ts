// Plain-text table and phrases for how time grows with input size, shared by all reports.

import { formatInteger, formatTime } from '../common/text/units.ts'
import type { Growth } from '../results/model.ts'
import { fileLabel } from './phrases.ts'

export const formatSize = (size: number): string => (Number.isInteger(size) ? formatInteger(size) : String(size))

export const growthTitle = (growth: Growth): string => `Growth with size: ${fileLabel(growth)} › ${growth.name}`

export const sizesOf = ({ curves }: Growth): number[] =>
  [...new Set(curves.flatMap(({ points }) => points.map(({ size }) => size)))].sort((a, b) => a - b)

/** A header row, then a row for each benchmark. */
export function growthRows(growth: Growth): string[][] {
  const sizes = sizesOf(growth)
  const rows = growth.curves.map(({ name, points, growth }) => {
    const times = sizes.map((size) => points.find((point) => point.size === size))
    return [name, growth, ...times.map((point) => (point ? formatTime(point.median) : ''))]
  })
  return [['n', 'grows as', ...sizes.map(formatSize)], ...rows]
}

export const crossingPhrases = ({ crossings }: Growth): string[] =>
  crossings.map(
    ({ faster, slower, from, to }) => `${faster} overtakes ${slower} between ${formatSize(from)} and ${formatSize(to)}`,
  )
