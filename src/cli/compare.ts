import { statSync } from 'node:fs'
import { findCommit } from '../compare/git.ts'
import { checkOut } from '../compare/ref-tree.ts'
import { UsageError } from '../results/usage-error.ts'
import type { Flags } from './arguments.ts'
import { drive } from './drive.ts'
import { scratchFolder } from './scratch.ts'

export function compareCommand([against, ...paths]: string[], flags: Flags): Promise<number> {
  if (!against) throw new UsageError('compare needs a git ref or a results file, as in: benchmark-runner compare main')
  const isFile = /\.json$/i.test(against) || statSync(against, { throwIfNoEntry: false })?.isFile()
  if (isFile) return drive(paths, flags, { baselineName: against })
  if (Number(flags.workers) > 1)
    throw new UsageError('compare holds both sides to one core, so it runs one file at a time. Leave --workers out.')
  return drive(
    paths,
    { ...flags, workers: '1' },
    { ref: checkOut(findCommit(process.cwd(), against), against, scratchFolder()) },
  )
}
