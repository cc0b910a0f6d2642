import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { constants, tmpdir } from 'node:os'
import { join, normalize } from 'pathe'

/** A temporary folder that is removed when the process ends, by a signal too. */
export function scratchFolder(): string {
  const folder = normalize(realpathSync(mkdtempSync(join(tmpdir(), 'benchmark-runner-'))))
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }))
  // A signal without a listener ends the process with no exit event.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
    process.on(signal, () => process.exit(128 + constants.signals[signal]))
  return folder
}
