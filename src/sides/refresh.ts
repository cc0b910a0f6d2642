// After a save in a watch: clears out of a side what may be out of date, and keeps what took long to make.
import { join } from 'pathe'
import { entryAt, namesIn } from '../files/walk.ts'
import { filesOf } from '../git/trees.ts'
import { packageOf } from '../text/packages.ts'
import { isBorrowed } from './borrow.ts'
import { filesOfRun, type Place, rootOf, type Side, type SidePlan, userPathOf } from './side.ts'

/** Removes the files and links that are not to stay, and the folders that this empties. */
function prune(side: Place, stays: (path: string, isLink: boolean) => boolean, path = rootOf(side)): void {
  const entry = entryAt(path)
  const names = entry?.isDirectory() ? namesIn(path) : []
  for (const name of names) prune(side, stays, `${path}/${name}`)
  const goes = entry?.isDirectory()
    ? names.length > 0 && namesIn(path).length === 0
    : entry && !stays(path, entry.isSymbolicLink())
  if (goes) filesOfRun(side).remove(path)
}

const isBorrowedPackage = (side: SidePlan, copy: string) =>
  !!packageOf(userPathOf(side, copy) ?? '') && isBorrowed(side, copy)

/** The snapshot keeps its copies of today's packages, and is then made again. */
export const clearSnapshot = (side: SidePlan): void => prune(side, (path) => isBorrowedPackage(side, path))

/** A commit keeps its files, install and build, which all have the side's time. Today's other files, and what benchmarks wrote, go. */
export function clearCommit(side: Side): void {
  const own = new Set(filesOf(side).map((file) => join(side.folder, file)))
  const wasMade = (path: string) => entryAt(path)?.mtimeMs === side.time || path.startsWith(`${side.folder}/.git/`)
  prune(side, (path, isLink) => isLink || own.has(path) || wasMade(path) || isBorrowedPackage(side, path))
  for (const [file, text] of Object.entries(side.ownTexts))
    filesOfRun(side).write(join(side.folder, file), text, side.time)
}
