// Caches the probe's undisturbed ratio across runs, so that a run whose core is shared throughout is still detected.
import { cpus, homedir } from 'node:os'
import { join } from 'pathe'
import { PACKAGE_NAME } from '../text/packages.ts'
import { hashOf } from './hash.ts'
import { textOf } from './paths.ts'
import { entryAt } from './walk.ts'
import { writeAtomically } from './write.ts'

/** A ratio that has not been seen again for a week may have been a fluke, or that of another machine. */
const KEPT_MS = 7 * 24 * 3600_000

function cacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env
  const usual = process.platform === 'darwin' ? 'Library/Caches' : '.cache'
  return join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), usual), PACKAGE_NAME)
}

/** One store per processor model and per `engine`, since the engine compiles the probe. */
export function baselineStoreFor(engine: string) {
  // A cloud provider may give several CPU generations the same model name.
  const model = textOf('/proc/cpuinfo')?.match(/^(?:cpu family|model|stepping|CPU part)\s*:.*/gm)
  const path = () => join(cacheFolder(), `probe-baseline-${hashOf(cpus()[0]?.model, [...new Set(model)], engine)}`)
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
        // Without the cache, each benchmark file measures the ratio itself.
      }
    },
  }
}
