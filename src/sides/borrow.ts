// A side starts with its own files alone. Whatever else of the user's it turns out to need, it borrows: as a copy.
import { basename, dirname, join } from 'pathe'
import { MOST_LINKS, targetOf, textOf, upwardsFrom, within } from '../files/paths.ts'
import { entryAt, namesIn } from '../files/walk.ts'
import { workingFiles } from '../git/trees.ts'
import { packageOf } from '../text/packages.ts'
import { filesOfRun, inSide, rootOf, type Side, type SidePlan, SNAPSHOT, userPathOf } from './side.ts'

/** A copy is dated just before the side's own files. So it shows what it is, and no build takes it to be up to date. */
const borrowedTime = ({ time }: SidePlan) => time - 2000

/** False once the side has written over the copy. */
export const isBorrowed = (side: SidePlan, copy: string): boolean => entryAt(copy)?.mtimeMs === borrowedTime(side)

type Run = Pick<SidePlan, 'scratch' | 'repository'>

interface Listing {
  files: string[]
  /** The absolute paths of those and of their folders. */
  paths: Set<string>
}

const listings = new Map<string, Listing>()

const listingIn = (scratch: string) => join(scratch, 'files.json')

export const forgetListing = (scratch: string): void => void filesOfRun({ scratch }).remove(listingIn(scratch))

/** The working tree as it was when the run began. */
export function listingOf({ scratch, repository }: Run): Listing {
  const record = listingIn(scratch)
  if (!listings.has(record)) {
    const isUsers = (file: string) => within(scratch, join(repository, file)) === undefined
    if (!entryAt(record))
      filesOfRun({ scratch }).write(record, JSON.stringify(workingFiles(repository).filter(isUsers)))
    const files: string[] = JSON.parse(textOf(record) as string)
    listings.set(record, { files, paths: new Set(files.flatMap((file) => upwardsFrom(join(repository, file)))) })
  }
  return listings.get(record) as Listing
}

/** Whether git has or would add one of the user's paths, or something under it. */
export const isListed = (run: Run, path: string): boolean => listingOf(run).paths.has(path)

/** False where the side has a file in the place of a folder on the way, or the link to a tool. */
const hasRoomFor = (side: SidePlan, path: string) =>
  upwardsFrom(dirname(path)).every((folder) => entryAt(inSide(side, folder))?.isDirectory() !== false)

/** One of the user's paths that the side has been given: whole, as an empty folder, or as a link to `target`. */
export interface Loan {
  path: string
  isEmpty?: boolean
  target?: string
}

const logOf = (side: SidePlan) => `${rootOf(side)}.borrowed`

const log = (side: SidePlan, loan: Loan) => filesOfRun(side).append(logOf(side), `${JSON.stringify(loan)}\n`)

export const loansOf = (side: SidePlan): Loan[] =>
  Array.from(new Set(textOf(logOf(side))?.trim().split('\n')), (line) => JSON.parse(line))

export const forgetLoans = (side: SidePlan): void => void filesOfRun(side).remove(logOf(side))

/** Whether `work` gives the side anything that it has never had. A run may delete the same file every time. */
export function gains(side: SidePlan, work: () => unknown): boolean {
  const before = loansOf(side).length
  work()
  return loansOf(side).length > before
}

/** `path` is the user's, and `target` the link's own. */
export function link(side: SidePlan, path: string, target: string): void {
  filesOfRun(side).link(target, inSide(side, path))
  log(side, { path, target })
}

/** Gives the side the user's links along a path, and gives the user's path that they lead to. Each stays within the side. */
export function followLinks(side: SidePlan, path: string, links = 0): string {
  if (dirname(path) === path || links > MOST_LINKS) return path
  const place = join(followLinks(side, dirname(path), links), basename(path))
  const users = !entryAt(inSide(side, place)) && targetOf(place)
  if (users && hasRoomFor(side, place)) link(side, place, inSide(side, users))
  const target = userPathOf(side, targetOf(inSide(side, place)) ?? '')
  return target ? followLinks(side, target, links + 1) : place
}

/** Installed packages are borrowed one by one, and the user's repositories never. */
export const isLeftOut = ({ scratch }: SidePlan, path: string): boolean =>
  path === scratch || path.endsWith('/.git') || (path.endsWith('/node_modules') && !packageOf(path))

/**
 * Copies what the side lacks at or under one of the user's paths. A folder that the side has gets none of the files that
 * git has today, since the commit is meant to be without them.
 */
export function borrow(side: SidePlan, given: string): void {
  const own = filesOfRun(side)
  const start = followLinks(side, given)
  const takesListed = !entryAt(inSide(side, start))
  let hasCopied = false
  const visit = (path: string): void => {
    const [copy, listed] = [inSide(side, path), isListed(side, path)]
    const [entry, existing] = [entryAt(path), entryAt(copy)]
    if (!entry) return
    if (existing ? !existing.isDirectory() || !entry.isDirectory() : listed && !takesListed) return
    if (entry.isSymbolicLink()) {
      const target = followLinks(side, path)
      if (within(target, side.repository) === undefined && !entryAt(target)?.isSymbolicLink()) borrow(side, target)
    } else if (entry.isDirectory()) {
      if (!existing) hasCopied = !!own.makeFolder(copy)
      for (const name of namesIn(path)) if (!isLeftOut(side, `${path}/${name}`)) visit(`${path}/${name}`)
    } else if (entry.isFile()) {
      const from = listed ? inSide({ ...side, label: SNAPSHOT }, path) : path
      hasCopied = own.copyIfReadable(from, copy, borrowedTime(side)) || hasCopied
    }
  }
  if (start !== '/' && within(side.scratch, start) === undefined && hasRoomFor(side, start)) visit(start)
  if (hasCopied) log(side, { path: start })
}

/** Gives the side one of the user's folders, with nothing in it. */
export function borrowEmpty(side: SidePlan, folder: string): void {
  const path = followLinks(side, folder)
  if (!entryAt(path)?.isDirectory() || entryAt(inSide(side, path)) || !hasRoomFor(side, path)) return
  filesOfRun(side).makeFolder(inSide(side, path))
  log(side, { path, isEmpty: true })
}

export function borrowAgain(side: SidePlan, loans: Loan[]): void {
  for (const { path, isEmpty, target } of loans) {
    if (target) link(side, path, target)
    else (isEmpty ? borrowEmpty : borrow)(side, path)
  }
}

/** All that the user's project has and git has not, apart from packages: what it ignores, and where links lead out. */
export function unlistedOf(side: Side): string[] {
  const inFolder = (folder: string): string[] =>
    namesIn(folder)
      .map((name) => join(folder, name))
      .filter((path) => !isLeftOut(side, path))
      .flatMap((path) => (!isListed(side, path) ? path : entryAt(path)?.isDirectory() ? inFolder(path) : []))
  return [...inFolder(side.repository), ...side.outward]
}
