import { withoutColor } from '../../common/text/layout.ts'
import { describeEnvironment } from '../../results/environment.ts'
import {
  type BenchmarkResult,
  type Change,
  type CompletedBenchmark,
  type History,
  isCompared,
  type Results,
} from '../../results/model.ts'
import { remarksOn } from '../comparison/changes.ts'
import { commitLookup } from '../history.ts'

type Cell = string | number | null | undefined
type Column = (result: BenchmarkResult) => Cell

const scored =
  (read: (result: CompletedBenchmark) => Cell): Column =>
  (result) =>
    result.status === 'completed' ? read(result) : undefined

const compared =
  (read: (change: Change) => Cell): Column =>
  (result) =>
    isCompared(result) ? read(result.change) : undefined

/** Programs read these by name and by position, so a new column goes at the end. */
const COLUMNS: Record<string, Column> = {
  project: (r) => r.project,
  file: (r) => r.file,
  group: (r) => r.group,
  case: (r) => r.case,
  name: (r) => r.name,
  status: (r) => r.status,
  mean_ns: scored((r) => r.stats.mean),
  std_dev_ns: scored((r) => r.stats.stdDev),
  median_ns: scored((r) => r.stats.median),
  iqr_ns: scored((r) => r.stats.iqr),
  min_ns: scored((r) => r.stats.min),
  max_ns: scored((r) => r.stats.max),
  median_low_ns: scored((r) => r.interval?.low),
  median_high_ns: scored((r) => r.interval?.high),
  p75_ns: scored((r) => r.percentiles?.p75),
  p90_ns: scored((r) => r.percentiles?.p90),
  p99_ns: scored((r) => r.percentiles?.p99),
  percentiles_of: scored((r) => r.percentiles?.of),
  outer: scored((r) => r.sampleSize.outer),
  inner: scored((r) => r.sampleSize.inner),
  forks: scored((r) => r.forks?.length),
  outliers: scored((r) => r.outliers && r.outliers.low + r.outliers.high),
  floor_ns: scored((r) => r.floor),
  rank: scored((r) => r.rank?.verdict),
  rank_ratio: scored((r) => r.rank?.ratio),
  bytes_per_second: scored((r) => r.throughput?.bytesPerSecond),
  items_per_second: scored((r) => r.throughput?.itemsPerSecond),
  allocated_bytes: scored((r) => r.memory?.bytesPerCall),
  gc_collections: scored((r) => r.memory?.collections),
  gc_calls: scored((r) => r.memory?.calls),
  gc_share: scored((r) => r.memory?.gcShare),
  gc_longest_pause_ns: scored((r) => r.memory?.longestPause),
  change_verdict: compared((change) => change.verdict),
  change_ratio: compared((change) => change.ratio),
  change_low: compared((change) => change.low),
  change_high: compared((change) => change.high),
  change_caveats: compared((change) => change.caveats?.join('; ')),
  warnings: scored((r) => r.warnings.map(({ code }) => code).join(' ')),
  error: (r) => (r.status === 'failed' ? r.error.message : undefined),
  environment: (r) => (r.status !== 'skipped' && r.environment ? describeEnvironment(r.environment) : undefined),
  change_old: compared((change) => change.old),
  change_new: compared((change) => change.new),
  change_unit: compared((change) => change.unit),
  instructions: scored((r) => r.instructions),
  cycles: scored((r) => r.cycles),
  discarded: scored((r) => r.discarded),
  result_bytes: scored((r) => r.memory?.resultBytes),
  leaked_bytes: scored((r) => r.memory?.leakedBytes),
  change_memory_verdict: compared((change) => change.memory?.verdict),
  change_memory_old: compared((change) => change.memory?.old),
  change_memory_new: compared((change) => change.memory?.new),
  runtime: (r) => r.runtime,
}

/** What a spreadsheet would run as a formula. A leading apostrophe keeps it text. */
const FORMULA = /^(?:[\t\r\n]|\s*[-=+@\uff1d\uff0b\uff0d\uff20])/
const NUMBER = /^-\d+(?:\.\d+)?$/

function field(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '')
  const plain = withoutColor(cell)
  const text = FORMULA.test(plain) && !NUMBER.test(plain) ? `'${plain}` : plain
  // Semicolons and tabs separate fields in some locales' spreadsheets.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text
}

const HISTORY_COLUMNS =
  'project file group case name runtime kind commit tag date subject ratio low high unit verdict before allocated_bytes leaked_bytes remarks'.split(
    ' ',
  )

/** One row for each point, each step, each skipped commit, and each commit at which the benchmark begins to fail. */
function historyRows(history: History): Cell[][] {
  const commitOf = commitLookup(history)
  return history.benchmarks.flatMap((one) => {
    const rows = [
      ...one.points.map((point) => ({
        ...point,
        kind: 'point',
        allocated_bytes: point.bytesPerCall,
        leaked_bytes: point.leakedBytes,
      })),
      ...one.steps.map((step) => ({
        ...step,
        kind: 'step',
        allocated_bytes: step.memory?.new,
        leaked_bytes: step.memory?.newLeakedBytes,
        remarks: remarksOn(step).join('; '),
      })),
      ...one.skipped.map(({ commit, reason }) => ({ commit, kind: 'skipped', remarks: reason })),
      ...(one.breaks ?? []).map(({ reason, ...commits }) => ({ ...commits, kind: 'break', remarks: reason })),
    ]
    return rows.map((row) => {
      const cells: Record<string, unknown> = { ...one, ...commitOf(row.commit), ...row }
      return HISTORY_COLUMNS.map((name) => cells[name] as Cell)
    })
  })
}

/** RFC 4180, one row per benchmark. A history has a table of its own. */
export function formatCsv({ benchmarks, history }: Results): string {
  const rows = history
    ? [HISTORY_COLUMNS, ...historyRows(history)]
    : [Object.keys(COLUMNS), ...benchmarks.map((result) => Object.values(COLUMNS).map((column) => column(result)))]
  return rows.map((row) => `${row.map(field).join(',')}\r\n`).join('')
}
