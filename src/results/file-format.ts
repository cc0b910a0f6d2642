import { UsageError } from '../errors/usage-error.ts'
import type { BenchmarkResult } from './model.ts'
import type { Results } from './results.ts'

const FORMAT = 1

/** One benchmark a line: readable in a diff, without a line for every sample. */
export function serialiseResults({ benchmarks, ...rest }: Results): string {
  const unscored = { sampleSize: { outer: 0, inner: 0 }, samples: [], warnings: [] }
  const rows = benchmarks.map(
    (result) => `    ${JSON.stringify(result.status === 'completed' ? result : { ...result, ...unscored })}`,
  )
  const head = JSON.stringify(rest, null, 2).slice(0, -2)
  return `${head},\n  "benchmarks": [${rows.length > 0 ? `\n${rows.join(',\n')}\n  ` : ''}]\n}\n`
}

/** Editors and PowerShell add a byte-order mark or save as UTF-16. JSON starts in ASCII, so a zero byte tells too. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes
  const encoding = first === 0xfe || first === 0 ? 'utf-16be' : first === 0xff || second === 0 ? 'utf-16le' : 'utf-8'
  return new TextDecoder(encoding, { fatal: true }).decode(bytes)
}

const isRecord = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null
const isTime = (value: unknown) => typeof value === 'number' && Number.isFinite(value) && value >= 0

const isWarning = (value: unknown) =>
  isRecord(value) && typeof value.code === 'string' && typeof value.message === 'string'
const isEnvironment = (value: unknown) => isRecord(value) && (value.flags == null || Array.isArray(value.flags))

function faultOf(entry: unknown): string | undefined {
  if (!isRecord(entry)) return 'is not an object'
  const text = ['project', 'file', 'name'].find((field) => typeof entry[field] !== 'string')
  if (text) return `has no "${text}"`
  if (entry.group !== null && typeof entry.group !== 'string') return 'has no "group"'
  if (entry.status === 'failed' || entry.status === 'skipped') return undefined
  if (entry.status !== 'completed') return 'has no known "status"'
  if (!isRecord(entry.stats) || !isTime(entry.stats.median)) return 'has no "stats.median"'
  const { interval, forks } = entry
  if (interval != null && !(isRecord(interval) && isTime(interval.low) && isTime(interval.high)))
    return 'has a broken "interval"'
  const isList = (list: unknown) => list == null || (Array.isArray(list) && list.every(isTime))
  if (![forks, entry.forkCycles, entry.turnCosts, entry.rematchCosts].every(isList)) return 'has broken "forks"'
  if (entry.cycles != null && !isTime(entry.cycles)) return 'has broken "cycles"'
  if ([entry.instructions, entry.instructionSpread].some((count) => count != null && !isTime(count)))
    return 'has broken "instructions"'
  const { warnings, environment, memory } = entry
  const isBytes = (field: string) => isRecord(memory) && (memory[field] == null || isTime(memory[field]))
  if (
    memory != null &&
    !(isRecord(memory) && isTime(memory.bytesPerCall) && ['resultBytes', 'leakedBytes'].every(isBytes))
  )
    return 'has broken "memory"'
  if (warnings != null && !(Array.isArray(warnings) && warnings.every(isWarning))) return 'has broken "warnings"'
  return environment == null || isEnvironment(environment) ? undefined : 'has a broken "environment"'
}

/** Reads a results file's bytes. `name` is what to call the file in an error. */
export function parseResults(bytes: Uint8Array, name: string): Results {
  const refuse = (why: string): never => {
    throw new UsageError(`The results file ${name} ${why}`)
  }
  let text = ''
  let data: unknown
  try {
    text = decode(bytes).trim()
  } catch {
    refuse('is not whole UTF-8 or UTF-16 text. Save it as UTF-8, or write it again.')
  }
  if (text === '') refuse('is empty.')
  try {
    data = JSON.parse(text)
  } catch (error) {
    refuse(`is cut off, or is not JSON (${(error as Error).message.replace(/\s+/g, ' ')}).`)
  }
  if (isRecord(data) && typeof data.format === 'number' && data.format > FORMAT) {
    refuse(`has format ${data.format}, and this version reads up to ${FORMAT}. Update vitest-benchmark-runner.`)
  }
  if (
    !isRecord(data) ||
    data.format !== FORMAT ||
    !Array.isArray(data.benchmarks) ||
    !isEnvironment(data.environment)
  ) {
    return refuse('was not written by the json reporter of vitest-benchmark-runner.')
  }
  for (const [index, entry] of data.benchmarks.entries()) {
    const fault = faultOf(entry)
    if (fault) refuse(`is damaged: benchmark ${index + 1} ${fault}.`)
  }
  return { errors: [], ...data, benchmarks: data.benchmarks as BenchmarkResult[] } as unknown as Results
}
