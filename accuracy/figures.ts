import { Stats } from '../dist/index.js'

export const median = (values) => new Stats(values).median

export const digits = (value) => Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 4 })

export const outOf = (flags) => `${flags.filter(Boolean).length} of ${flags.length}`

export const share = (flags) => flags.filter(Boolean).length / flags.length

export const against = (target, met) => `${target}: ${met ? 'met' : '**missed**'}`

export const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')

/** One after the other, since nothing may run beside a measurement. */
export async function inTurn(items, work) {
  const results = []
  for (const item of items) results.push(await work(item))
  return results
}

export const repeat = (count, work) => inTurn(Array(count).keys(), work)
