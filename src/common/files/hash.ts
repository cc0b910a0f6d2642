import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { targetOf } from './paths.ts'

export const hashOf = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16)

/** The SHA-256 of a file's bytes. Empty where there is no file to read. */
export function fileHash(path: string): string {
  try {
    return createHash('sha256').update(readFileSync(path)).digest('hex')
  } catch {
    return ''
  }
}

/** As {@link fileHash}, but for a symlink it returns the target's path. */
export const contentHash = (path: string, leadsTo = targetOf): string =>
  (targetOf(path) && leadsTo(path)) || fileHash(path)
