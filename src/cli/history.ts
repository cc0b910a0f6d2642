import { join } from 'pathe'
import { UsageError } from '../common/errors/usage-error.ts'
import { hashOf } from '../common/files/hash.ts'
import { gitFolderOf } from '../common/git/trees.ts'
import { findRange } from '../compare/history/range.ts'
import { scratchBeside } from '../compare/sides/scratch.ts'
import { currentEnvironment } from '../results/environment.ts'
import type { Flags } from './arguments.ts'
import { checkPairFlags } from './compare.ts'
import { runBenchmarks } from './run.ts'

const DEFAULT_POINTS = 12

export function historyCommand([text, ...paths]: string[], flags: Flags): Promise<number> {
  if (!text) throw new UsageError('history needs a range of commits, as in: benchmark-runner history v1.0.0..main')
  const points = Number(flags.points ?? DEFAULT_POINTS)
  if (!Number.isInteger(points) || points < 2)
    throw new UsageError(`The flag --points must be a whole number of 2 or more, not "${flags.points}".`)
  checkPairFlags(flags)
  const range = findRange(process.cwd(), text, !!flags.tags)
  const scratch = scratchBeside(range.repository)
  // A complete run removes its journals, so a run that selects other benchmarks needs a folder of its own.
  const key = hashOf(range.commits, currentEnvironment(), paths, [flags.testNamePattern, flags.project, flags.shard])
  const journals = join(gitFolderOf(range.repository), 'benchmark-runner/history', key)
  return runBenchmarks(
    paths,
    { ...flags, workers: '1' },
    { history: { range, points, scratch, journals }, explainIn: flags.profile ? scratch : undefined },
  )
}
