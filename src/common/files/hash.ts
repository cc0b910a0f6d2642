import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { orUndefined } from '../errors/attempt.ts'
import { targetOf } from './paths.ts'

export const hashOf = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16)

/** The SHA-256 of a file's bytes. Empty where there is no file to read. */
export const fileHash = (path: string): string =>
  orUndefined(() => createHash('sha256').update(readFileSync(path)).digest('hex')) ?? ''

/** As {@link fileHash}, but for a symlink it returns the target's path. */
export const contentHash = (path: string, leadsTo = targetOf): string =>
  (targetOf(path) && leadsTo(path)) || fileHash(path)
