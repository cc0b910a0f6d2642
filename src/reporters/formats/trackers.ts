// Input for services that chart scores over time. They know a benchmark by its name alone, and have no failed state.

import { withoutColor } from '../../common/text/layout.ts'
import { describeEnvironment } from '../../results/environment.ts'
import { type CompletedBenchmark, type Results, reliableCount, type Warning } from '../../results/model.ts'
import { cyclesPhrase, fullName, memoryPhrase, samplePhrase, spreadPhrase, throughputPhrase } from '../phrases.ts'
import { explainingOnce } from '../shared-warnings.ts'

/** Bencher's limit is 1,024 bytes. The rest is room for the suffix that numbers duplicate names. */
const MAX_NAME_BYTES = 1000

const withinLimit = (name: string) => new TextDecoder().decode(new TextEncoder().encode(name).slice(0, MAX_NAME_BYTES))

/** Numbers duplicate names. Failed benchmarks count too, or the next of the same name would take over their history. */
function uniquelyNamed({ benchmarks }: Results): [string, CompletedBenchmark][] {
  const uses = new Map<string, number>()
  return benchmarks.flatMap((result) => {
    const base = withinLimit(withoutColor(fullName(result)))
    let name = base
    while (uses.has(name)) {
      uses.set(base, (uses.get(base) as number) + 1)
      name = `${base} #${uses.get(base)}`
    }
    uses.set(name, 1)
    return result.status === 'completed' ? [[name, result] as [string, CompletedBenchmark]] : []
  })
}

const json = (data: unknown) => `${JSON.stringify(data, null, 2)}\n`

const timeEntry = (
  name: string,
  result: CompletedBenchmark,
  results: Results,
  explain: (warning: Warning) => string,
) => ({
  name,
  unit: 'ns',
  value: result.stats.median,
  ...(result.interval && {
    range: `± ${Number(((result.interval.high - result.interval.low) / 2).toPrecision(3))}`,
  }),
  extra: [
    cyclesPhrase(result),
    samplePhrase(result),
    spreadPhrase(result),
    throughputPhrase(result),
    memoryPhrase(result),
    ...result.warnings.map(explain),
    describeEnvironment(result.environment ?? results.environment),
  ]
    .filter(Boolean)
    .join('\n'),
})

/** For github-action-benchmark's `customSmallerIsBetter`. Instructions and each memory metric get their own chart. */
export function formatGithubActionBenchmark(results: Results): string {
  const explain = explainingOnce()
  return json(
    uniquelyNamed(results).flatMap(([name, result]) => {
      const chart = (title: string, unit: string, value: number | undefined) =>
        value === undefined ? [] : [{ name: `${name} (${title})`, unit, value }]
      return [
        timeEntry(name, result, results, explain),
        ...chart('instructions', 'instructions', reliableCount(result)),
        ...chart('allocated', 'bytes', result.memory?.bytesPerCall),
        ...chart('result', 'bytes', result.memory?.resultBytes),
        ...chart('leaked', 'bytes', result.memory?.leakedBytes),
      ]
    }),
  )
}

function measures(result: CompletedBenchmark) {
  const { stats, interval, throughput, memory, warnings } = result
  const metric = (value: number | undefined) => (value === undefined ? undefined : { value })
  return {
    latency: { value: stats.median, lower_value: interval?.low, upper_value: interval?.high },
    cycles: metric(result.cycles),
    instructions: metric(reliableCount(result)),
    'bytes-per-second': metric(throughput?.bytesPerSecond),
    'items-per-second': metric(throughput?.itemsPerSecond),
    'allocated-bytes': metric(memory?.bytesPerCall),
    'result-bytes': metric(memory?.resultBytes),
    'leaked-bytes': metric(memory?.leakedBytes),
    warnings: metric(warnings.length),
  }
}

/** Bencher Metric Format, for its `json` adapter. Its built-in `latency` measure is in nanoseconds. */
export const formatBencher = (results: Results): string =>
  json(Object.fromEntries(uniquelyNamed(results).map(([name, result]) => [name, measures(result)])))
