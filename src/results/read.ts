// Reads a results file of any release.
import { readFileSync, statSync } from 'node:fs'
import { UsageError } from '../errors/usage-error.ts'
import { FORMAT } from './file-format.ts'
import type { Results } from './results.ts'
import { BASELINE, faultIn, type Schema } from './schema.ts'

const MAX_BYTES = 256 * 1e6

/** Editors and PowerShell add a byte-order mark or save as UTF-16. JSON starts in ASCII, so a zero byte tells too. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes
  const encoding = first === 0xfe || first === 0 ? 'utf-16be' : first === 0xff || second === 0 ? 'utf-16le' : 'utf-8'
  return new TextDecoder(encoding, { fatal: true }).decode(bytes)
}

/** Reads a results file's bytes. `name` is what to call the file in an error. */
export function parseResults(bytes: Uint8Array, name: string, schema: Schema = BASELINE): Results {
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
  const { format, benchmarks } = Object(data)
  if (typeof format === 'number' && format > FORMAT)
    refuse(`has format ${format}, and this version reads up to ${FORMAT}. Update vitest-benchmark-runner.`)
  if (format !== FORMAT || !Array.isArray(benchmarks))
    refuse('was not written by the json reporter of vitest-benchmark-runner.')
  const fault = faultIn(data, schema)
  if (fault) refuse(`is damaged: ${fault}.`)
  return { errors: [], ...(data as Omit<Results, 'errors'>) }
}

export function readResults(path: string, name: string, schema?: Schema): Results {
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
