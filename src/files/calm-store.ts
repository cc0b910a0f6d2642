// Keeps the probe's calm ratio in the user's cache, so that a run which never has its core to itself is still seen to be disturbed.
import { cpus, homedir } from 'node:os'
import { join } from 'pathe'
import { hashOf } from './hash.ts'
import { textOf } from './paths.ts'
import { entryAt } from './walk.ts'
import { writeAtomically } from './write.ts'

/** A ratio that has not been seen again for a week may have been a fluke, or that of another machine. */
const KEPT_MS = 7 * 24 * 3600_000

function cacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env
  const usual = process.platform === 'darwin' ? 'Library/Caches' : '.cache'
  return join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), usual), 'vitest-benchmark-runner')
}

/** One for each model of processor, and each `engine` that compiles the probe. */
export function calmStoreFor(engine: string) {
  // A cloud may give one name to several generations.
  const model = textOf('/proc/cpuinfo')?.match(/^(?:cpu family|model|stepping|CPU part)\s*:.*/gm)
  const path = () => join(cacheFolder(), `calm-ratio-${hashOf(cpus()[0]?.model, [...new Set(model)], engine)}`)
  let written: number | undefined
  return {
    read(): number | undefined {
      const ratio = Date.now() - (entryAt(path())?.mtimeMs ?? 0) < KEPT_MS ? Number(textOf(path())) : 0
      return ratio > 0 ? ratio : undefined
    },
    write(ratio: number): void {
      try {
        if (ratio !== written) writeAtomically(path(), String(ratio))
        written = ratio
      } catch {
        // Without it, each file finds the ratio for itself.
      }
    },
  }
}
