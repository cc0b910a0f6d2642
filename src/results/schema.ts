// What a results file must hold. Fields that are not named here pass as they are, and no report shows them.
import * as v from 'valibot'

export type Schema = v.GenericSchema

const text = v.string()
/** Far beyond any time or count, and small enough that sums and squares stay finite. */
const MOST = 1e30
const amount = v.pipe(v.number(), v.minValue(0), v.maxValue(MOST))
const ratio = v.pipe(amount, v.minValue(1 / MOST))
const count = v.pipe(amount, v.integer())
const share = v.pipe(v.number(), v.minValue(-MOST), v.maxValue(MOST))
const flag = v.boolean()
const list = v.array

/** An object with the `required` fields, and perhaps the `optional` ones. */
const record = (required: v.ObjectEntries, optional: v.ObjectEntries = {}) =>
  v.object({
    ...required,
    ...Object.fromEntries(
      Object.entries(optional).map(([name, schema]) => [name, v.optional(schema as v.GenericSchema)]),
    ),
  })

const all = (schema: Schema, names: string) => Object.fromEntries(names.split(' ').map((name) => [name, schema]))

const warnings = list(record(all(text, 'code message')))
const environment = record(
  {},
  { ...all(v.nullable(text), 'node runtime cpu host platform browser features mode'), flags: v.nullable(list(text)) },
)
const projectFile = all(text, 'project file')
const key = { ...projectFile, group: v.nullable(text), name: text }
const interval = v.nullable(record(all(amount, 'low high')))
const perProcess = all(list(amount), 'forks forkCycles turnCosts rematchCosts')
const perCall = all(amount, 'cycles instructions instructionSpread')
const kept = all(amount, 'resultBytes leakedBytes')

const unscored = { ...key, status: v.picklist(['failed', 'skipped']) }

/** All that a comparison reads. */
export const BASELINE = record({
  environment,
  benchmarks: list(
    v.variant('status', [
      record(unscored),
      record(
        { ...key, status: v.literal('completed'), stats: record({ median: amount }) },
        Object.fromEntries(
          Object.entries({
            samples: list(amount),
            interval,
            ...perProcess,
            ...perCall,
            warnings,
            environment,
            memory: record({ bytesPerCall: amount }, kept),
          }).map(([name, schema]) => [name, v.nullable(schema)]),
        ),
      ),
    ] as never),
  ),
})

const identity = { ...all(text, 'runtime case'), groupIndex: v.number(), durationMs: amount, environment, line: count }
const errorInfo = all(text, 'message stack')
const place = record({ file: text, line: count })

const frame = { name: text, kind: v.picklist(['javascript', 'harness', 'gc', 'builtin', 'native', 'idle']), share }
const callNode: Schema = record({ ...frame, children: list(v.lazy(() => callNode)) }, { oldShare: amount })
const causes = list(record(all(text, 'kind message'), { place }))

const changeRequired = { ...all(ratio, 'ratio low high'), verdict: v.picklist(['slower', 'faster', 'same', 'unsure']) }
const changeOptional = {
  ...all(amount, 'old new threshold pairs'),
  ...all(list(text), 'caveats differences'),
  unit: v.picklist(['ns', 'instructions']),
  oldWarnings: warnings,
  quantiles: record(all(v.pipe(list(amount), v.nonEmpty()), 'old new')),
  memory: record(
    { verdict: v.picklist(['more', 'less', 'same', 'leak', 'unsure']), ...all(amount, 'old new') },
    all(amount, 'oldLeakedBytes newLeakedBytes'),
  ),
  gains: list(record({ name: text, ...all(amount, 'old new') }, { place, text })),
  causes,
  calls: list(callNode),
}

const change = record(changeRequired, changeOptional)

const listingLine = v.variant('type', [
  record({ type: v.literal('source'), text }, { place, inlined: text }),
  record({ type: v.literal('label'), label: text }),
  record({ type: v.literal('instruction'), offset: count, text, share }),
  record({ type: v.literal('fold'), instructions: count }),
] as never)
const profile = record(
  {
    ticks: count,
    hot: list(record(frame, { place })),
    calls: list(callNode),
    ...all(text, 'tier file'),
    deoptimizations: list(record({ ...all(text, 'name reason'), count }, { place })),
    notes: list(text),
  },
  {
    own: list(record({ name: text, share }, { place, lines: list(record({ line: count, text, share })) })),
    causes,
    listings: list(record({ ...all(text, 'name tier'), share, lines: list(listingLine) })),
  },
)

const completed = record(
  {
    ...key,
    status: v.literal('completed'),
    stats: record(all(amount, 'mean stdDev median iqr min max')),
    sampleSize: record(all(count, 'outer inner')),
    samples: v.pipe(list(amount), v.nonEmpty()),
    warnings,
  },
  {
    ...identity,
    ...perProcess,
    ...perCall,
    ...all(amount, 'floor discarded concurrency'),
    interval,
    percentiles: record({ ...all(amount, 'p75 p90 p99'), of: v.picklist(['calls', 'batch means']) }),
    outliers: record(all(count, 'low high')),
    throughput: record({}, all(amount, 'bytesPerSecond itemsPerSecond')),
    memory: record(all(amount, 'bytesPerCall calls collections gcShare longestPause'), kept),
    rank: record({ ratio: v.nullable(amount), verdict: v.picklist(['fastest', 'tie', 'slower']) }, { time: amount }),
    change,
    profile,
  },
)

const keys = list(record(key, all(text, 'runtime reason')))
const revision = record({ commit: v.pipe(text, v.hexadecimal()), subject: text }, { modified: flag })
const comparison = record(
  { against: text, threshold: amount, added: keys, missing: keys, notes: list(text) },
  {
    memoryThreshold: amount,
    modes: record(all(text, 'base head')),
    uncompared: keys,
    unchangedBenchmarks: keys,
    unchanged: list(record(projectFile)),
    base: revision,
    head: revision,
  },
)

const growth = record({
  ...projectFile,
  name: text,
  curves: v.pipe(
    list(
      record({ ...all(text, 'name growth'), points: v.pipe(list(record(all(ratio, 'size median'))), v.nonEmpty()) }),
    ),
    v.nonEmpty(),
  ),
  crossings: list(record({ ...all(text, 'faster slower'), ...all(amount, 'from to') })),
})

const history = record({
  range: text,
  threshold: amount,
  length: count,
  commits: list(record({ ...all(text, 'commit subject date'), position: count }, { tag: text })),
  benchmarks: list(
    record(
      {
        ...key,
        unit: changeOptional.unit,
        points: list(
          record({ commit: text, ...all(ratio, 'ratio low high') }, all(amount, 'bytesPerCall leakedBytes')),
        ),
        steps: list(
          record({ ...changeRequired, ...all(text, 'commit before') }, { ...changeOptional, hidden: list(text) }),
        ),
        skipped: list(record(all(text, 'commit reason'))),
        notes: list(text),
      },
      { ...identity, breaks: list(record(all(text, 'commit before reason'))) },
    ),
  ),
})

/** All that any report reads. */
export const WHOLE = record(
  {
    environment,
    benchmarks: list(
      v.variant('status', [
        record({ ...key, status: v.literal('skipped') }, identity),
        record(
          { ...key, status: v.literal('failed'), error: record(errorInfo, { place: text }) },
          { ...identity, change },
        ),
        completed,
      ] as never),
    ),
  },
  {
    durationMs: amount,
    startedAt: v.pipe(text, v.isoTimestamp()),
    errors: list(record({ ...projectFile, group: v.nullable(text), ...errorInfo }, { place: text })),
    notes: list(text),
    comparison,
    growth: list(growth),
    history,
  },
)

/** The first thing that is wrong, as in `benchmark 3 has no "stats.median"`. */
export function faultIn(data: unknown, schema: Schema): string | undefined {
  const [issue] = v.safeParse(schema, data, { abortEarly: true }).issues ?? []
  if (!issue) return undefined
  const path = (issue.path ?? []).map((step) => step.key)
  const [owner, field] =
    path[0] === 'benchmarks' && path.length > 2 ? [`benchmark ${Number(path[1]) + 1}`, path.slice(2)] : ['it', path]
  return `${owner} has ${issue.input === undefined ? 'no' : 'a broken'} "${field.join('.')}"`
}
