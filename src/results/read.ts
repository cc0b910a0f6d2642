// Reads a results file of any release.
import { readFileSync, statSync } from 'node:fs'
import { type GenericSchema, safeParse } from 'valibot'
import { orUndefined } from '../common/errors/attempt.ts'
import { UsageError } from '../common/errors/usage-error.ts'
import { FORMAT } from './file-format.ts'
import type { Results } from './model.ts'
import { BASELINE_SCHEMA } from './schema.ts'

const MAX_BYTES = 256 * 1e6

/** By the first byte of the byte-order mark. PowerShell saves as UTF-16. */
const ENCODINGS: Record<number, string> = { 254: 'utf-16be', 255: 'utf-16le' }

const decode = (bytes: Uint8Array) => new TextDecoder(ENCODINGS[bytes[0] ?? 0], { fatal: true }).decode(bytes)

/** Describes the first validation error, as in `benchmark 3 has no "stats.median"`. */
function faultIn(data: unknown, schema: GenericSchema): string | undefined {
  const [issue] = safeParse(schema, data, { abortEarly: true }).issues ?? []
  if (!issue) return undefined
  const path = (issue.path ?? []).map((step) => step.key)
  const [owner, field] =
    path[0] === 'benchmarks' && path.length > 2 ? [`benchmark ${Number(path[1]) + 1}`, path.slice(2)] : ['it', path]
  return `${owner} has ${issue.input === undefined ? 'no' : 'a broken'} "${field.join('.')}"`
}

/** Reads a results file's bytes. `name` is what to call the file in an error. */
export function parseResults(bytes: Uint8Array, name: string, schema: GenericSchema = BASELINE_SCHEMA): Results {
  const refuse = (why: string): never => {
    throw new UsageError(`The results file ${name} ${why}`)
  }
  const text = orUndefined(() => decode(bytes).trim())
  if (text === undefined) return refuse('is not whole UTF-8 or UTF-16 text. Save it as UTF-8, or write it again.')
  if (text === '') refuse('is empty.')
  let data: unknown
  try {
    data = JSON.parse(text)
  } catch (error) {
    refuse(`is cut off, or is not JSON (${(error as Error).message.replace(/\s+/g, ' ')}).`)
  }
  const { format, benchmarks } = Object(data)
  if (typeof format === 'number' && format > FORMAT)
    refuse(`has format ${format}, and this version reads up to ${FORMAT}. Update vitest-benchmark-runner.`)
  if (format !== FORMAT || !Array.isArray(benchmarks))
    refuse('was not written by the json reporter of vitest-benchmark-runner.')
  const fault = faultIn(data, schema)
  if (fault) refuse(`is damaged: ${fault}.`)
  return { errors: [], ...(data as Omit<Results, 'errors'>) }
}

export function readResults(path: string, name: string, schema?: GenericSchema): Results {
  let bytes: Buffer
  try {
    const { size } = statSync(path)
    if (size > MAX_BYTES)
      throw new UsageError(`The results file ${name} has ${Math.round(size / 1e6)} MB, above the limit of 256 MB.`)
    bytes = readFileSync(path)
  } catch (error) {
    if (error instanceof UsageError) throw error
    const { code, message } = error as NodeJS.ErrnoException
    const why =
      code === 'ENOENT' ? 'does not exist. Write one with the json reporter or --json' : `cannot be read: ${message}`
    throw new UsageError(`The results file ${name} ${why}.`)
  }
  return parseResults(bytes, name, schema)
}
