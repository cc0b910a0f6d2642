import { mkdtempSync, rmSync } from 'node:fs'
import { join } from 'pathe'
import type { Benchmark } from '../engine/benchmark.ts'
import { BATCH_NS } from '../engine/sampling/sample-size.ts'
import { warmUpAlone } from '../measure/warm-up.ts'
import { FreshProcess, type Target } from '../process/fresh-process.ts'
import type { Profile } from '../results/profile.ts'
import { type Cost, readCosts } from './gains.ts'
import { type ProfileSettings, profilerFlags, readLog, readProfile } from './profile.ts'

const RUN_MS = 1000

export interface Profiling extends ProfileSettings {
  root: string
  project: string
}

/** Runs a benchmark's measured loop, warm, under V8's profiler in a fresh process. Its timings are not kept. */
async function underProfiler<T>(
  benchmark: Benchmark,
  target: Target,
  { scratch, disassemble = 'none' }: Pick<Profiling, 'scratch'> & Partial<Profiling>,
  read: (folder: string, bodyName: string) => T,
): Promise<T> {
  const folder = mkdtempSync(join(scratch, 'profile-'))
  try {
    const child = new FreshProcess(target, { execArgv: profilerFlags(folder, disassemble !== 'none') })
    const bodyName = await child.use(async () => {
      const opened = await child.open({})
      const { wall } = await warmUpAlone(child, benchmark, opened)
      await child.calls.runMarked(Math.max(opened.leastBatch, Math.round((2 * BATCH_NS) / wall)), RUN_MS)
      return opened.bodyName
    })
    return read(folder, bodyName)
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

export function profileOf(benchmark: Benchmark, target: Target, settings: Profiling): Promise<Profile> {
  const { selector, source, program } = target
  return underProfiler(benchmark, target, settings, (folder, bodyName) =>
    readProfile(folder, { ...settings, file: program.file, selector, bodyName, sources: source }),
  )
}

export const costsOf = (
  benchmark: Benchmark,
  target: Target,
  settings: Pick<Profiling, 'scratch' | 'root'>,
): Promise<Cost[]> =>
  underProfiler(benchmark, target, settings, (folder) => readCosts(readLog(folder), target.source, settings.root))
