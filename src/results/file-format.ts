import type { Results } from './model.ts'

export const FORMAT = 1

/** One benchmark a line: readable in a diff, without a line for every sample. */
export function serialiseResults({ benchmarks, ...rest }: Results): string {
  const unscored = { sampleSize: { outer: 0, inner: 0 }, samples: [], warnings: [] }
  const rows = benchmarks.map(
    (result) => `    ${JSON.stringify(result.status === 'completed' ? result : { ...result, ...unscored })}`,
  )
  const head = JSON.stringify(rest, null, 2).slice(0, -2)
  return `${head},\n  "benchmarks": [${rows.length > 0 ? `\n${rows.join(',\n')}\n  ` : ''}]\n}\n`
}
