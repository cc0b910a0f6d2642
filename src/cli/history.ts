import { join } from 'pathe'
import { UsageError } from '../errors/usage-error.ts'
import { hashOf } from '../files/hash.ts'
import { gitFolderOf } from '../git/trees.ts'
import { findRange } from '../history/range.ts'
import { currentEnvironment } from '../results/environment.ts'
import { scratchBeside } from '../sides/scratch.ts'
import type { Flags } from './arguments.ts'
import { checkPairFlags } from './compare.ts'
import { drive } from './drive.ts'

const DEFAULT_POINTS = 12

export function historyCommand([text, ...paths]: string[], flags: Flags): Promise<number> {
  if (!text) throw new UsageError('history needs a range of commits, as in: benchmark-runner history v1.0.0..main')
  const points = Number(flags.points ?? DEFAULT_POINTS)
  if (!Number.isInteger(points) || points < 2)
    throw new UsageError(`The flag --points must be a whole number of 2 or more, not "${flags.points}".`)
  checkPairFlags(flags)
  const range = findRange(process.cwd(), text, !!flags.tags)
  const scratch = scratchBeside(range.repository)
  // A run that ends removes its journals, so one that picks other benchmarks must have others.
  const key = hashOf(range.commits, currentEnvironment(), paths, [flags.testNamePattern, flags.project, flags.shard])
  const journals = join(gitFolderOf(range.repository), 'benchmark-runner/history', key)
  return drive(
    paths,
    { ...flags, workers: '1' },
    { history: { range, points, scratch, journals }, explainIn: flags.profile ? scratch : undefined },
  )
}
