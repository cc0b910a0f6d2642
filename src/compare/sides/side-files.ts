// Gives a side its own files: those of its commit, or of the working tree.
import { readlinkSync } from 'node:fs'
import { dirname, join, resolve } from 'pathe'
import { contentHash } from '../../common/files/hash.ts'
import { pathWithin, targetOf } from '../../common/files/paths.ts'
import { entryAt, walkFiles } from '../../common/files/walk.ts'
import { matchLineEnds } from '../../common/git/line-ends.ts'
import { checkOut, copyGitState, filesOf, lfsContentOf, lfsHashOf, workingFiles } from '../../common/git/trees.ts'
import { isInstalled } from './packages.ts'
import { inSide, rootOf, type Side, scratchWriter, userPathOf } from './side.ts'

/** Maps each file, relative to the repository, to its `contentHash`. */
export type FileHashes = Map<string, string>

/**
 * Run after git, an install or a build has written to the side. Points all links into the side, replaces hard links to
 * a package store with copies, and gives the side's own files one mtime. Returns the links' targets, as user's paths.
 */
export function normalise(side: Side, writer: 'git' | 'step', time: number): string[] {
  const own = scratchWriter(side)
  const targets: string[] = []
  for (const [path, stats] of walkFiles(rootOf(side))) {
    const userPath = userPathOf(side, path) as string
    if (stats.isSymbolicLink()) {
      // Links from git are relative to the working tree's location; those from an install or a build, to the side's.
      const written = resolve(dirname(writer === 'git' ? userPath : path), readlinkSync(path))
      const target = userPathOf(side, written) ?? written
      own.link(inSide(side, target), path)
      targets.push(target)
    } else if (stats.isFile() && stats.nlink > 1) {
      own.copy(path, `${rootOf(side)}.copy`, time)
      own.rename(`${rootOf(side)}.copy`, path)
    } else if (stats.isFile() && stats.mtimeMs !== time && !isInstalled(userPath)) own.setTime(path, time)
  }
  return targets
}

function hashesOf(side: Side, files: string[], time: number): FileHashes {
  for (const file of files) {
    const hash = lfsHashOf(join(side.folder, file))
    const content = hash && lfsContentOf(hash, side.repository, file)
    if (content) scratchWriter(side).copy(content, join(side.folder, file), time)
  }
  const userTarget = (link: string) => userPathOf(side, targetOf(link) as string) as string
  return new Map(files.map((file) => [file, contentHash(join(side.folder, file), userTarget)]))
}

export function copyWorkingTree(side: Side, time: number): FileHashes {
  const { repository, scratch } = side
  const own = scratchWriter(side)
  const files = workingFiles(repository).filter((file) => pathWithin(scratch, join(repository, file)) === undefined)
  for (const path of files.map((file) => join(repository, file))) {
    const target = targetOf(path)
    if (target) own.link(inSide(side, target), inSide(side, path))
    else if (entryAt(path)?.isFile()) own.copyIfReadable(path, inSide(side, path), time)
  }
  copyGitState(repository, side.folder, own)
  return hashesOf(side, files, time)
}

export function checkOutCommit(side: Side, snapshot: Side, time: number): FileHashes {
  const [own, files] = [scratchWriter(side), filesOf(side)]
  side.notes.push(...checkOut(side, side.folder, own))
  matchLineEnds(side.repository, files, { folder: side.folder, model: snapshot.folder }, own)
  normalise(side, 'git', time)
  return hashesOf(side, files, time)
}
