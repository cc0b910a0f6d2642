import { statSync } from 'node:fs'
import { orUndefined, succeeds } from '../common/errors/attempt.ts'
import { UsageError } from '../common/errors/usage-error.ts'
import { realPath } from '../common/files/paths.ts'
import { defaultBase } from '../common/git/base.ts'
import { describeCommit, findCommit, findCommits, hasEdits } from '../common/git/git.ts'
import { readBaseline } from '../compare/baseline.ts'
import { parsePublished } from '../compare/sides/published.ts'
import { scratchBeside } from '../compare/sides/scratch.ts'
import type { SideSource } from '../compare/sides/side.ts'
import { findRuntimes } from '../forks/runtime.ts'
import type { ComparisonRequest } from '../plugin/setup/preparation.ts'
import { SOURCE_FILE } from '../scripts/find.ts'
import type { Runtime } from '../timing/benchmark.ts'
import type { Flags } from './arguments.ts'
import { packageFolder } from './find-files.ts'
import { runBenchmarks } from './run.ts'
import { isWatchChild, runWatchChild, watchCommand } from './watch.ts'

const FLAGS_FOR_REFS = ['changed', 'watch', 'precision', 'profile', 'copy', 'install', 'no-install'] as const

/** If `name` is both a git ref and a file, the ref wins unless the file parses as results. */
function isResultsFile(name: string): boolean {
  if (!statSync(name, { throwIfNoEntry: false })?.isFile()) return /\.json$/i.test(name)
  return succeeds(() => readBaseline(name, name)) || !succeeds(() => findCommit(process.cwd(), name))
}

/** The repository, or outside one, the package. */
const projectFolder = () => orUndefined(() => findCommit(process.cwd(), 'HEAD').repository) ?? packageFolder()

function sidesOf(against: string): SideSource[] {
  const [, kind, what = ''] = /^(npm|runtime):(.*)$/s.exec(against) ?? []
  if (!kind) return findCommits(process.cwd(), against)
  const fromWorkingTree =
    kind === 'npm'
      ? { published: parsePublished(what) }
      : { runtime: findRuntimes([what], realPath('.'))[0] as Runtime }
  return [{ name: against, sha: against, repository: projectFolder(), fromWorkingTree }]
}

export function checkPairFlags(flags: Flags): void {
  if (Number(flags.workers) > 1)
    throw new UsageError('Both sides are held to one core, so one file runs at a time. Leave --workers out.')
  if (flags.install && flags['no-install'])
    throw new UsageError('The flags --install and --no-install exclude each other.')
}

function precisionOf({ precision }: Flags): number | undefined {
  if (precision === undefined) return undefined
  const percent = Number(precision.replace(/%$/, ''))
  if (percent > 0 && Number.isFinite(percent)) return percent
  throw new UsageError(`The flag --precision must be a percentage above 0, not "${precision}".`)
}

/** A folder or source file that is not also a git ref is a path to run, not the base. */
function isPath(name: string): boolean {
  const entry = statSync(name, { throwIfNoEntry: false })
  const mayBe = entry?.isDirectory() || (!!entry && SOURCE_FILE.test(name))
  return mayBe && !name.endsWith('..') && !succeeds(() => findCommit(process.cwd(), name))
}

function revisionsOf([base, head]: SideSource[]): ComparisonRequest['revisions'] {
  if (!base || base.fromWorkingTree) return undefined
  const { repository, sha } = base
  // A new branch may have no commit yet.
  const ofHead = orUndefined(() => describeCommit(repository, head?.sha ?? 'HEAD'))
  const modified = !head && hasEdits(repository)
  return { base: describeCommit(repository, sha), head: ofHead && { ...ofHead, modified } }
}

export function compareCommand(operands: string[], flags: Flags): Promise<number> {
  if (isWatchChild()) return runWatchChild()
  const namesBase = !!operands[0] && !isPath(operands[0])
  const [against = '', ...paths] = namesBase ? operands : [defaultBase(process.cwd()), ...operands]
  if (!/^(?:npm|runtime):/.test(against) && isResultsFile(against)) {
    const needsRef = FLAGS_FOR_REFS.find((name) => flags[name])
    if (needsRef) throw new UsageError(`The flag --${needsRef} needs a git ref to compare with, not a results file.`)
    return runBenchmarks(paths, flags, { baselineName: against })
  }
  checkPairFlags(flags)
  const sides = sidesOf(against)
  const unused = sides[0]?.fromWorkingTree && (['install', 'no-install', 'watch'] as const).find((name) => flags[name])
  if (unused) throw new UsageError(`The flag --${unused} needs a git ref to compare with, not ${against}.`)
  if (flags.watch && (sides.length > 1 || flags.shard || flags['merge-reports']))
    throw new UsageError(
      'The flag --watch compares the working tree on one machine, so it takes no a..b and no shards.',
    )
  const scratch = scratchBeside(sides[0]?.repository as string)
  const precision = precisionOf(flags)
  const currentJob = () => {
    const request: ComparisonRequest = {
      against,
      sides,
      revisions: revisionsOf(sides),
      scratch,
      onlyChanged: !!(flags.changed || flags.watch || sides[0]?.fromWorkingTree?.published),
      precision,
      isWatched: !!flags.watch,
      allowUncompared: flags['allow-uncompared'],
    }
    return {
      paths,
      flags: { ...flags, workers: '1' },
      plan: { request, explainIn: flags.profile ? scratch : undefined },
    }
  }
  const job = currentJob()
  return flags.watch ? watchCommand(job.plan.request, currentJob) : runBenchmarks(job.paths, job.flags, job.plan)
}
