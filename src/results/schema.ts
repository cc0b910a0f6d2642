// The schema of the results file, format 1, and the types derived from it. Times are nanoseconds per call unless a
// name says otherwise. Unknown fields are passed through, and no report shows them.
import * as v from 'valibot'

const { array: list, nullable, object, optional, picklist: oneOf } = v

/** Far beyond any time or count, and small enough that sums and squares stay finite. */
const MOST = 1e30
const text = v.string()
const flag = optional(v.boolean())
const amount = v.pipe(v.number(), v.minValue(0), v.maxValue(MOST))
const ratio = v.pipe(amount, v.minValue(1 / MOST))
const count = v.pipe(amount, v.integer())
const share = v.pipe(v.number(), v.minValue(-MOST), v.maxValue(MOST))
const amounts = list(amount)
const samples = v.pipe(amounts, v.nonEmpty())

/** A field that no report needs, so a bad value must not make the file unreadable. */
const unchecked = <T>() => optional(v.custom<T>(() => true))

/** A user may delete the field or set it to null, to anonymise a file before sharing it. */
const redactable = <T>(schema: v.GenericSchema<T>) => v.nullish(schema) as v.GenericSchema<T>

const environment = object({
  /** Node's version without the `v`; empty in a browser. */
  node: redactable(text),
  /** Deno or Bun, with its version, where one of them did the measuring. */
  runtime: optional(redactable(text)),
  cpu: redactable(text),
  host: optional(redactable(text)),
  platform: optional(redactable(text)),

  /** The user agent, where a browser did the measuring. */
  browser: optional(redactable(text)),
  method: unchecked<number>(),
  /** Set if instructions were counted: the CPU features that affect V8's code generation. */
  features: optional(redactable(text)),
  /** `NODE_ENV`, as the benchmark saw it. */
  mode: optional(redactable(text)),
  /** The Node and V8 flags that the user gave. */
  flags: optional(redactable(list(text))),
})

/** A benchmark file, relative to Vitest's root and with forward slashes, in one of Vitest's projects. */
const projectFile = object({ project: text, file: text })

/** `runtime` is the one that the `runtime` option selected, such as `Bun 1`. */
const key = object({ ...projectFile.entries, group: nullable(text), name: text, runtime: optional(text) })

const identity = object({
  ...key.entries,
  /** The group's index among its file's groups. Unique, unlike its name. */
  groupIndex: optional(v.number()),
  /** The case that `group.each` passed, as short text. */
  case: optional(text),
  /** The group's name was made from its case. */
  titledByCase: flag,
  /** Set if all cases of a `group.each` are sizes: its name as written, and its first case's `groupIndex`. */
  series: unchecked<{ name: string; first: number }>(),
  async: flag,
  groupAsync: flag,
  /** Declared by a `@benchmark` comment. */
  tagged: flag,
  interleaved: flag,
})

const warning = object({ code: text, message: text })

const memory = object({
  /** Allocated on the JavaScript heap and in array buffers. */
  bytesPerCall: amount,
  /** The bytes that one returned value retains. Older files lack this and `leakedBytes`. */
  resultBytes: optional(amount),
  /** The bytes per call that survive a full garbage collection. */
  leakedBytes: optional(amount),
  /** How many calls the three figures below cover. */
  calls: amount,
  collections: amount,
  /** The share of the time that was spent in collection pauses, 0…1. */
  gcShare: amount,
  longestPause: amount,
})

const interval = object({ low: amount, high: amount, from: unchecked<'samples' | 'processes'>() })

const measured = object({
  stats: object({ mean: amount, stdDev: amount, median: amount, iqr: amount, min: amount, max: amount }),
  sampleSize: object({ outer: count, inner: count }),
  /** In time order. With forks, one process's samples after another's. */
  samples,
  /** A 95% interval for the median; null where there are too few samples for one. */
  interval: v.nullish(interval),
  percentiles: optional(object({ p75: amount, p90: amount, p99: amount, of: oneOf(['calls', 'batch means']) })),
  /** Samples beyond Tukey's fences, 1.5 IQR outside the quartiles. They are not excluded from any statistic. */
  outliers: optional(object({ low: count, high: count })),
  /** What the empty loop costs. It is not subtracted. */
  floor: optional(amount),
  /** The median in CPU cycles, which does not depend on the clock rate. Absent if the body waits. */
  cycles: optional(amount),
  /** The probe's median ratio during the samples, and the highest that counted as undisturbed at the time. */
  probe: unchecked<{ ratio: number; limit: number }>(),
  /** How many samples were left out because the machine was disturbed. */
  discarded: optional(amount),
  /** The median of each fork that contributes to the score. */
  forks: optional(amounts),
  /** As `forks`, in cycles. */
  forkCycles: optional(amounts),
  /** In a group: the mean cost per call in each fork. The members' forks with the same index took turns. */
  turnCosts: optional(amounts),
  /** As `turnCosts`, from extra forks run because it was close to the fastest. Not part of its score. */
  rematchCosts: optional(amounts),
  /** Instructions per call of warmed-up code, if counted. Excludes loop overhead and garbage collection. */
  instructions: optional(amount),
  /** How much the count varies between batches, as a fraction of it. */
  instructionSpread: optional(amount),
  /** Calls in flight at once. The times are then elapsed time over calls completed. */
  concurrency: optional(amount),
  throughput: optional(object({ bytesPerSecond: optional(amount), itemsPerSecond: optional(amount) })),
  memory: optional(memory),
  warnings: list(warning),
})

const sourcePlace = object({ file: text, line: count })
const place = optional(sourcePlace)

/** `share` is of all ticks, 0…1. */
const frame = object({ name: text, kind: oneOf(['javascript', 'harness', 'gc', 'builtin', 'native', 'idle']), share })
const hotFunction = object({ ...frame.entries, place })

export interface CallNode extends v.InferOutput<typeof frame> {
  /** In a comparison: the base's time in this call, as a fraction of the head's total. */
  oldShare?: number
  children: CallNode[]
}

const calls: v.GenericSchema<CallNode[]> = list(
  object({ ...frame.entries, oldShare: optional(amount), children: v.lazy(() => calls) }),
)

/** A function of the project. Its time includes the built-ins, garbage collection and packages that it called. */
const ownFunction = object({
  name: text,
  place,
  share,
  /** Its hottest lines. V8 gives no line for garbage collection or some built-ins, so they sum to less. */
  lines: optional(list(object({ line: count, text, share }))),
})

/** Something that V8 did which costs time. The message says what to try. */
const cause = object({ kind: text, place, message: text })

const listingLine = v.variant('type', [
  object({ type: v.literal('source'), place, text, inlined: optional(text) }),
  object({ type: v.literal('label'), label: text }),
  object({ type: v.literal('instruction'), offset: count, text, share }),
  object({ type: v.literal('fold'), instructions: count }),
])
const listing = object({ name: text, tier: text, share, lines: list(listingLine) })

/** A module of the project, or a package together with the packages that only it imports. */
const importCost = object({
  name: text,
  /** The nanoseconds that loading it takes. */
  time: amount,
  /** In a comparison: the same on the base, if that loads it. */
  oldTime: optional(amount),
  modules: count,
  importedAt: place,
})

const profile = object({
  ticks: count,
  /** Absent in older files, like `causes`. */
  own: optional(list(ownFunction)),
  causes: optional(list(cause)),
  hot: list(hotFunction),
  calls,
  /** The JIT tier that the body was last seen running in. Only V8's log shows it. */
  tier: optional(text),
  deoptimizations: list(object({ name: text, reason: text, count, place })),
  /** The `.cpuprofile`, relative to Vitest's root. */
  file: text,
  listings: optional(list(listing)),
  /** Set if a call loads modules. The most costly is first. */
  imports: optional(list(importCost)),
  notes: list(text),
})

/** The nanoseconds that one function adds to a call on each side. */
const gain = object({
  name: text,
  old: amount,
  new: amount,
  /** The line that slowed down most, whose source is `text`; or else the function's declaration. */
  place,
  text: optional(text),
  /** The base has no function with this code. */
  changed: flag,
})

/** How many times a function is called per call of the body, on each side. */
const callGain = object({ name: text, old: amount, new: amount, place })

/** Why a benchmark is slower. Needs `--profile`. */
const explanation = object({
  /** The imports that are new or take longer, the largest increase first. */
  imports: optional(list(importCost)),
  calledMore: optional(list(callGain)),
  /** In watch mode, with any verdict: where the head spends its time. */
  hottest: optional(list(ownFunction)),
  /** The functions that take longer: changed ones first, and then by the increase. */
  gains: optional(list(gain)),
  /** Only the causes that the base did not have. */
  causes: optional(list(cause)),
  /** For a differential flame graph. */
  calls: optional(calls),
})

const memoryChange = object({
  /** `leak` is a leak that the base did not have. `unsure` is a regression that did not reproduce. */
  verdict: oneOf(['more', 'less', 'same', 'leak', 'unsure']),
  /** Bytes allocated per call. */
  old: amount,
  new: amount,

  oldLeakedBytes: optional(amount),
  newLeakedBytes: optional(amount),
})

const unit = oneOf(['ns', 'instructions'])

const change = object({
  ...explanation.entries,
  /** New over old. */
  ratio,
  low: ratio,
  high: ratio,
  verdict: oneOf(['slower', 'faster', 'same', 'unsure']),
  /** The head is too slow to measure. `ratio`, `low` and `new` are lower bounds, and `high` means nothing. */
  atLeast: flag,
  /** How many pairs of processes a comparison with a git ref used. */
  pairs: optional(amount),
  /** Both sides ran the same functions on the same data. */
  sameCode: flag,
  /** In percent, where the benchmark has its own. */
  threshold: optional(amount),
  /** What differs between the two measurements besides the code. */
  caveats: optional(list(text)),
  /** Against a git ref: the modules, files and packages that differ, of those that the two sides used. */
  differences: optional(list(text)),
  /** Both sides' figures. Older files have none. */
  old: optional(amount),
  new: optional(amount),
  unit: optional(unit),
  /** The ratio is that of the two sides' cycles, so it leaves out a change of the processor's clock rate. */
  byCycles: flag,
  oldWarnings: optional(list(warning)),
  /** Evenly spaced quantiles of each side's samples, in nanoseconds. */
  quantiles: optional(object({ old: samples, new: samples })),
  /** With `--memory`. */
  memory: optional(memoryChange),
})

const rank = object({
  /** Its cost over the fastest member's, from `turnCosts` if all have them; null if the fastest scored 0. */
  ratio: nullable(amount),
  verdict: oneOf(['fastest', 'tie', 'slower']),
  /** The time to show beside it: the fastest's, times `ratio`. Older files lack it. */
  time: optional(amount),
})

const ran = {
  ...identity.entries,
  /** The whole benchmark, from setup to teardown. */
  durationMs: optional(amount),
  /** The line of its file that declares it. */
  line: optional(count),
  /** The machine that measured it. */
  environment: optional(environment),
  /** A failed benchmark has one where it is too slow to measure, and so slower than the base. */
  change: optional(change),
}

const errorInfo = object({ message: text, stack: text, place: optional(text) })

const completed = object({
  ...ran,
  ...measured.entries,
  status: v.literal('completed'),
  rank: optional(rank),
  profile: optional(profile),
})
const failed = object({ ...ran, status: v.literal('failed'), error: errorInfo })

/** `neverRan`: Ctrl-C came before it started. `filtered`: its name does not match `-t`. */
const skipped = object({ ...identity.entries, status: v.literal('skipped'), neverRan: flag, filtered: flag })

/** Thrown outside any benchmark: in a group's body or hooks, or, with `group` null, in the file. */
const runError = object({
  ...projectFile.entries,
  ...errorInfo.entries,
  group: nullable(text),
  /** The file has loaded, and declares no benchmark. */
  noBenchmarks: flag,
})

/** `commit` is the full hash. The head is `modified` where the working tree has changes that are not in the commit. */
const revision = object({ commit: v.pipe(text, v.hexadecimal()), subject: text, modified: flag })

const comparison = object({
  /** The git ref or results file. */
  against: text,
  /** `base` and `head` are set if the sides are commits, or the working tree on top of one. */
  base: optional(revision),
  head: optional(revision),
  /** In percent. */
  threshold: amount,
  /** Set if the baseline was saved with another `NODE_ENV`, and so used other builds of its libraries. */
  modes: optional(object({ base: text, head: text })),
  /** In percent. If set, a larger increase in allocated bytes, or a new leak, is a regression. */
  memoryThreshold: optional(amount),
  /** Completed now, but with nothing to compare with. */
  added: list(object({ ...key.entries, reason: optional(text) })),
  /** A side could not run them. They fail the run, unless `allowUncompared` is set and `ofHead` is not. */
  uncompared: optional(list(object({ ...key.entries, reason: text, ofHead: flag }))),
  allowUncompared: flag,
  /** What else fails the run: `unsure`, `new`, `missing`, or the codes of warnings. */
  failOn: optional(list(text)),
  /** Not scored, since `--changed` found them unchanged: whole files, then all benchmarks (absent in older files). */
  unchanged: optional(list(projectFile)),
  unchangedBenchmarks: optional(list(key)),
  /** In the base or the baseline, but no longer there. */
  missing: list(key),
  notes: list(text),
})

const growthCurve = object({
  name: text,
  points: v.pipe(list(object({ size: ratio, median: ratio })), v.nonEmpty()),
  /** `1`, `log n`, `n`, `n log n`, `n²`, `n³`, a fitted power such as `n^1.5`, or `unclear`. */
  growth: text,
})

/** The benchmarks of one `group.each` over sizes. */
const growth = object({
  ...projectFile.entries,
  name: text,
  curves: v.pipe(list(growthCurve), v.nonEmpty()),
  /** `faster` is the slower one at the size `from`, and the faster one at `to`. */
  crossings: list(object({ faster: text, slower: text, from: amount, to: amount })),
})

/** `date` is in ISO 8601. `position` is the commit's index in the range. */
const historyCommit = object({ commit: text, subject: text, date: text, tag: optional(text), position: count })

/** A commit's cost over that of the oldest one that can run, with its 95% interval. The bytes come with `--memory`. */
const historyPoint = object({
  commit: text,
  ratio,
  low: ratio,
  high: ratio,
  bytesPerCall: optional(amount),
  leakedBytes: optional(amount),
})

/** A confirmed change from `before` to `commit`. The cause may be a `hidden` commit in between, which cannot run. */
const historyStep = object({ ...change.entries, commit: text, before: text, hidden: optional(list(text)) })

const benchmarkHistory = object({
  ...identity.entries,
  /** What the points are ratios of. */
  unit,
  points: list(historyPoint),
  steps: list(historyStep),
  /** The commits that were tried, and cannot run it. */
  skipped: list(object({ commit: text, reason: text })),
  /** The skipped commits at which it starts to fail or time out. They have no ratio. Absent in older files. */
  breaks: optional(list(object({ commit: text, before: text, reason: text }))),
  notes: list(text),
  /** The run ended before this benchmark's search did. */
  unfinished: flag,
})

/** Commits are full hashes, and lists are oldest first. */
const history = object({
  /** As the user wrote it. */
  range: text,
  /** In percent. */
  threshold: amount,
  /** How many commits, or tags, the range has. */
  length: count,
  /** The commits that `benchmarks` refers to, and both ends of the range. */
  commits: list(historyCommit),
  benchmarks: list(benchmarkHistory),
})

/** Every field that any report reads. */
export const RESULTS_SCHEMA = object({
  format: v.literal(1),
  environment,
  startedAt: optional(v.pipe(text, v.isoTimestamp())),
  durationMs: optional(amount),
  /** Ctrl-C ended the run; what had not finished is listed as skipped. */
  interrupted: flag,
  benchmarks: list(v.variant('status', [skipped, failed, completed])),
  errors: optional(list(runError), []),
  comparison: optional(comparison),
  growth: optional(list(growth)),
  history: optional(history),
  /** Notes on the whole run, which would otherwise be a warning on every score. */
  notes: optional(list(text)),
})

const compared = object({
  ...v.omit(measured, ['stats', 'sampleSize', 'percentiles']).entries,
  samples: amounts,
  memory: v.pick(memory, ['bytesPerCall', 'resultBytes', 'leakedBytes']),
  environment,
})

/** Only the fields that a comparison reads. A checked-in baseline may have been cut down to its medians. */
export const BASELINE_SCHEMA = object({
  environment,
  benchmarks: list(
    v.variant('status', [
      object({ ...key.entries, status: oneOf(['failed', 'skipped']) }),
      object({
        ...Object.fromEntries(Object.entries(compared.entries).map(([name, schema]) => [name, v.nullish(schema)])),
        ...key.entries,
        status: v.literal('completed'),
        stats: object({ median: amount }),
      }),
    ]),
  ),
})

export type Environment = v.InferOutput<typeof environment>
export type ProjectFile = v.InferOutput<typeof projectFile>
export type BenchmarkKey = v.InferOutput<typeof key>
export type Identity = v.InferOutput<typeof identity>
export type Warning = v.InferOutput<typeof warning>
export type Memory = v.InferOutput<typeof memory>
export type Measured = v.InferOutput<typeof measured>
export type SourcePlace = v.InferOutput<typeof sourcePlace>
export type HotFunction = v.InferOutput<typeof hotFunction>
export type OwnFunction = v.InferOutput<typeof ownFunction>
export type Cause = v.InferOutput<typeof cause>
export type ListingLine = v.InferOutput<typeof listingLine>
export type Listing = v.InferOutput<typeof listing>
export type Profile = v.InferOutput<typeof profile>
export type ImportCost = v.InferOutput<typeof importCost>
export type CallGain = v.InferOutput<typeof callGain>
export type Gain = v.InferOutput<typeof gain>
export type Explanation = v.InferOutput<typeof explanation>
export type MemoryChange = v.InferOutput<typeof memoryChange>
export type Change = v.InferOutput<typeof change>
export type Rank = v.InferOutput<typeof rank>
export type CompletedBenchmark = v.InferOutput<typeof completed>
export type FailedBenchmark = v.InferOutput<typeof failed>
export type SkippedBenchmark = v.InferOutput<typeof skipped>
export type RunError = v.InferOutput<typeof runError>
export type Revision = v.InferOutput<typeof revision>
export type Comparison = v.InferOutput<typeof comparison>
export type GrowthCurve = v.InferOutput<typeof growthCurve>
export type Growth = v.InferOutput<typeof growth>
export type HistoryCommit = v.InferOutput<typeof historyCommit>
export type HistoryPoint = v.InferOutput<typeof historyPoint>
export type HistoryStep = v.InferOutput<typeof historyStep>
export type BenchmarkHistory = v.InferOutput<typeof benchmarkHistory>
export type History = v.InferOutput<typeof history>
export type Results = v.InferOutput<typeof RESULTS_SCHEMA>
