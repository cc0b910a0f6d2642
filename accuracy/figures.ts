import { Stats } from '../dist/index.js'

/** One line of a table, as one Node measured it. */
export interface Row {
  label: string
  value: string
  target?: string
  met?: boolean
}

export const row = (label: string, value: string, target?: string, met?: boolean): Row => ({
  label,
  value,
  target,
  met,
})

export const median = (values: number[]): number => new Stats(values).median

export const mean = (values: number[]): number => new Stats(values).mean

export const digits = (value: number): string =>
  Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 4 })

export const percent = (share: number): string => `${(share * 100).toFixed(1)}%`

export const outOf = (flags: unknown[]): string => `${flags.filter(Boolean).length} of ${flags.length}`

export const share = (flags: unknown[]): number => flags.filter(Boolean).length / flags.length

export const atLeast = (label: string, flags: unknown[], least: number): Row =>
  row(label, outOf(flags), `at least ${least * 100}%`, share(flags) >= least)

export const atMost = (label: string, value: number, most: number): Row =>
  row(label, digits(value), `at most ${most}`, value <= most)

/** The Nodes are the columns. A figure that misses its target is bold. */
export function table(columns: Map<string, Row[]>): string {
  const labels = new Set([...columns.values()].flat().map(({ label }) => label))
  const lines = [...labels].map((label) => {
    const cells = [...columns.values()].map((rows) => rows.find((one) => one.label === label))
    const values = cells.map((cell) => (cell?.met === false ? `**${cell.value}**` : (cell?.value ?? '')))
    return [label, ...values, cells.find(Boolean)?.target ?? '']
  })
  const head = ['', ...columns.keys(), 'Target']
  return [head, head.map(() => '---'), ...lines].map((line) => `| ${line.join(' | ')} |`).join('\n')
}

/** One after the other, since nothing may run beside a measurement. */
export async function inTurn<T, R>(items: Iterable<T>, work: (item: T) => Promise<R>): Promise<R[]> {
  const results = []
  for (const item of items) results.push(await work(item))
  return results
}

export const repeat = <R>(count: number, work: (index: number) => Promise<R>): Promise<R[]> =>
  inTurn(Array(count).keys(), work)
