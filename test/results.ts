// Results with known figures, for the tests of everything that comes after measuring.
import { withRanks } from '../src/results/rank.ts'
import { quantilesOf, summarise } from '../src/results/summarise.ts'
import { normal, times } from './random.ts'

export const ENVIRONMENT = {
  node: '24.0.0',
  cpu: 'Example CPU',
  host: 'box',
  platform: 'linux x64',
  method: 1,
}
export const NASTY = '=1+1, "quoted"\n| <script>alert(1)</script> 速度 *x* [a](b) @all'

const PLACE = { project: '', file: 'benchmark/set_benchmark.ts', group: null }

/** A score whose 60 samples scatter around `median` by the share `noise`. */
export function completed(name, median, { noise = 0.01, seed = 1, rates = undefined, ...fields } = {}) {
  const next = normal(seed)
  const figures = summarise([times(60, () => median * Math.exp(noise * next()))], 100, rates)
  return {
    ...PLACE,
    name,
    status: 'completed',
    durationMs: 250,
    environment: ENVIRONMENT,
    ...figures,
    warnings: [],
    ...fields,
  }
}

export const failed = (name, message, fields = {}) => ({
  ...PLACE,
  name,
  status: 'failed',
  durationMs: 3,
  error: {
    message,
    stack: `Error: ${message}\n    at body (/app/benchmark/set_benchmark.ts:9:3)`,
    place: 'benchmark/set_benchmark.ts:9:3',
  },
  ...fields,
})

export const resultsWith = (benchmarks, fields = {}) => ({
  format: 1,
  environment: ENVIRONMENT,
  durationMs: 1500,
  benchmarks: withRanks(benchmarks),
  errors: [],
  ...fields,
})

/** A score whose cost has gone from 100 ns to `ratio` times that. */
export function changed(name, ratio, fields = {}, more = {}) {
  const verdict = ratio > 1.05 ? 'slower' : ratio < 0.95 ? 'faster' : 'same'
  const score = completed(name, 103 * ratio, fields)
  const quantiles = { old: quantilesOf(completed(name, 100, { seed: 2 }).samples), new: quantilesOf(score.samples) }
  const sides = { old: 100, new: 100 * ratio, unit: 'ns', pairs: 9, quantiles }
  return { ...score, change: { ratio, low: ratio / 1.02, high: ratio * 1.02, verdict, ...sides, ...more } }
}

export const comparisonOf = (benchmarks, fields = {}) =>
  resultsWith(benchmarks, {
    comparison: {
      against: 'main...',
      base: { commit: 'a1'.repeat(20), subject: 'Release 1.2' },
      head: { commit: 'b2'.repeat(20), subject: 'Rewrite the parser', modified: true },
      threshold: 5,
      added: [],
      missing: [],
      notes: [],
      ...fields,
    },
  })

const profileOf = (name) => ({
  ticks: 2000,
  tier: 'TurboFan',
  file: 'profiles/a.cpuprofile',
  hot: [
    { name, kind: 'javascript', share: 0.9, place: { file: 'src/set.ts', line: 4 } },
    { name: 'garbage collector', kind: 'gc', share: 0.1 },
  ],
  calls: [
    {
      name: 'measured loop',
      kind: 'harness',
      share: 0.9,
      children: [{ name, kind: 'javascript', share: 0.9, children: [] }],
    },
    { name: 'garbage collector', kind: 'gc', share: 0.1, children: [] },
  ],
  deoptimizations: [{ name, reason: 'wrong map', count: 2, place: { file: 'src/set.ts', line: 5 } }],
  notes: [],
})

/** One of everything. `text` is put wherever a user's words can reach. */
export const everything = (text = 'sample') =>
  resultsWith(
    [
      completed(text, 1200, {
        group: `G ${text}`,
        case: text,
        cycles: 3456,
        discarded: 7,
        rates: { bytes: 8000, items: 1000 },
        memory: {
          bytesPerCall: 8048,
          resultBytes: 4024,
          leakedBytes: 32,
          calls: 5000,
          collections: 3,
          gcShare: 0.04,
          longestPause: 250_000,
        },
        change: {
          ratio: 1.15,
          low: 1.12,
          high: 1.18,
          verdict: 'slower',
          memory: { verdict: 'leak', old: 8000, new: 8048, oldLeakedBytes: 0, newLeakedBytes: 32 },
          caveats: [`another CPU: ${text}`],
        },
        profile: profileOf(text),
      }),
      completed('second', 1560, { group: `G ${text}`, case: text, seed: 2, async: true }),
      completed('tiny', 0.3, { floor: 0.29, warnings: [{ code: 'optimized-away', message: 'Return the result.' }] }),
      failed('broken', text),
      { ...PLACE, name: 'left out', status: 'skipped' },
    ],
    {
      errors: [{ ...PLACE, group: `G ${text}`, message: text, stack: '' }],
      comparison: {
        against: text,
        threshold: 5,
        added: [{ ...PLACE, name: text }],
        missing: [{ ...PLACE, name: 'gone' }],
        notes: [],
      },
    },
  )

/** The same, of a run that compares nothing. */
export function scores(text = 'sample') {
  const { comparison: _, benchmarks, ...rest } = everything(text)
  return { ...rest, benchmarks: benchmarks.map(({ change: _, ...result }) => result) }
}

/** A history of 30 commits. Each even benchmark gets half as slow again at commit 10, and cannot run at commit 20. */
export function historyWith(count, subject = 'Rewrite the parser') {
  const sha = (position) => String(position).padStart(2, '0').padEnd(40, 'a')
  const noise = normal(1)
  const benchmarks = times(count, (index) => {
    const hasStep = index % 2 === 0
    const ratioAt = (position) =>
      (hasStep && position >= 10 ? 1.5 : 1) * (position > 0 && index > 0 ? 1 + 0.01 * noise() : 1)
    const points = times(30, (position) => ({ commit: sha(position), ratio: ratioAt(position) }))
    const step = {
      commit: sha(10),
      before: sha(9),
      ratio: 1.5,
      low: 1.45,
      high: 1.55,
      verdict: 'slower',
      old: 100,
      new: 150,
    }
    return {
      ...PLACE,
      name: `b${index}`,
      unit: 'ns',
      points: points
        .map((point) => ({ ...point, low: 0.98 * point.ratio, high: 1.02 * point.ratio }))
        .toSpliced(20, Number(hasStep)),
      steps: hasStep ? [step] : [],
      skipped: hasStep ? [{ commit: sha(20), reason: 'work is not a function' }] : [],
      notes: [],
    }
  })
  const commits = times(30, (position) => ({ commit: sha(position), subject, date: '2026-01-01T00:00:00Z', position }))
  return { range: 'v1..main', threshold: 5, length: 30, commits, benchmarks }
}
