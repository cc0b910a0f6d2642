// Gives a side its own files: those of its commit, or of the working tree.
import { readlinkSync } from 'node:fs'
import { dirname, join, resolve } from 'pathe'
import { contentHash } from '../files/hash.ts'
import { targetOf, within } from '../files/paths.ts'
import { entryAt, walk } from '../files/walk.ts'
import { matchLineEnds } from '../git/line-ends.ts'
import { checkOut, copyGitState, filesOf, lfsContentOf, lfsHashOf, workingFiles } from '../git/trees.ts'
import { isInstalled } from './packages.ts'
import { filesOfRun, inSide, rootOf, type Side, userPathOf } from './side.ts'

/** Files relative to the repository, each with what stands for its content. */
export type Listing = Map<string, string>

/**
 * After git, an install or a build has written into the side: no link leads out of it, no file is shared with a package
 * manager's store, and its own files are of one date. Gives the user's paths that links lead to.
 */
export function normalise(side: Side, writer: 'git' | 'step', time: number): string[] {
  const own = filesOfRun(side)
  const targets: string[] = []
  for (const [path, stats] of walk(rootOf(side))) {
    const users = userPathOf(side, path) as string
    if (stats.isSymbolicLink()) {
      // A commit's links are meant for the working tree's place, and a step's for the side's.
      const written = resolve(dirname(writer === 'git' ? users : path), readlinkSync(path))
      const target = userPathOf(side, written) ?? written
      own.link(inSide(side, target), path)
      targets.push(target)
    } else if (stats.isFile() && stats.nlink > 1) {
      own.copy(path, `${rootOf(side)}.copy`, time)
      own.rename(`${rootOf(side)}.copy`, path)
    } else if (stats.isFile() && stats.mtimeMs !== time && !isInstalled(users)) own.setTime(path, time)
  }
  return targets
}

function listingOf(side: Side, files: string[], time: number): Listing {
  for (const file of files) {
    const hash = lfsHashOf(join(side.folder, file))
    const content = hash && lfsContentOf(hash, side.repository, file)
    if (content) filesOfRun(side).copy(content, join(side.folder, file), time)
  }
  const userTarget = (link: string) => userPathOf(side, targetOf(link) as string) as string
  return new Map(files.map((file) => [file, contentHash(join(side.folder, file), userTarget)]))
}

export function copyWorkingTree(side: Side, time: number): Listing {
  const { repository, scratch } = side
  const own = filesOfRun(side)
  const files = workingFiles(repository).filter((file) => within(scratch, join(repository, file)) === undefined)
  for (const path of files.map((file) => join(repository, file))) {
    const target = targetOf(path)
    if (target) own.link(inSide(side, target), inSide(side, path))
    else if (entryAt(path)?.isFile()) own.copyIfReadable(path, inSide(side, path), time)
  }
  copyGitState(repository, side.folder, own)
  return listingOf(side, files, time)
}

export function checkOutCommit(side: Side, snapshot: Side, time: number): Listing {
  const [own, files] = [filesOfRun(side), filesOf(side)]
  side.notes.push(...checkOut(side, side.folder, own))
  matchLineEnds(side.repository, files, { folder: side.folder, model: snapshot.folder }, own)
  normalise(side, 'git', time)
  return listingOf(side, files, time)
}
