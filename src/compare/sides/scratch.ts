import { accessSync, constants, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname } from 'pathe'
import { succeeds } from '../../common/errors/attempt.ts'
import { hashOf } from '../../common/files/hash.ts'
import { scratchFolder } from '../../common/files/scratch.ts'
import { namesIn } from '../../common/files/walk.ts'
import { SideCache } from './cache.ts'
import { isSideLabel } from './side.ts'

/** A scratch folder on the repository's file system, since another, such as tmpfs, would change I/O timings. */
export function scratchBeside(repository: string): string {
  const fits = (folder: string) =>
    succeeds(() => accessSync(folder, constants.W_OK)) && statSync(folder).dev === statSync(repository).dev
  const scratch = scratchFolder([tmpdir(), dirname(repository), repository].find(fits), hashOf(repository))
  const cache = SideCache.of({ repository })
  // Prepended, to run before the listener that removes the folder.
  process.prependListener('exit', () => {
    for (const label of namesIn(scratch).filter(isSideLabel)) cache?.keepSpare({ scratch, label })
  })
  return scratch
}
