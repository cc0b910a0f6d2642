import { accessSync, constants, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname } from 'pathe'
import { hashOf } from '../files/hash.ts'
import { scratchFolder } from '../files/scratch.ts'
import { namesIn } from '../files/walk.ts'
import { SideCache } from './cache.ts'

/** A side's name ends in a digit, and that of nothing else in the scratch folder does. */
const LABEL = /^\w+0$/

/** A scratch folder on the repository's file system, since another, such as one in memory, has other speeds. */
export function scratchBeside(repository: string): string {
  const fits = (folder: string) => {
    try {
      accessSync(folder, constants.W_OK)
      return statSync(folder).dev === statSync(repository).dev
    } catch {
      return false
    }
  }
  const scratch = scratchFolder([tmpdir(), dirname(repository), repository].find(fits), hashOf(repository))
  const cache = SideCache.of({ repository })
  // Before the folder is removed.
  process.prependListener('exit', () => {
    for (const label of namesIn(scratch).filter((name) => LABEL.test(name))) cache?.keepSpare({ scratch, label })
  })
  return scratch
}
