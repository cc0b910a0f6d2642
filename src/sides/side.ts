// A side is a copy of the part of the user's disk that a benchmark needs: their /a/b is <scratch>/<label>/a/b. So no
// relative path leads out of it, and all sides of a run lie at the same depth. "Today's" means the working tree's, as in the messages.
import type { Runtime } from '../engine/benchmark.ts'
import { OwnFolder } from '../files/own-folder.ts'
import { within } from '../files/paths.ts'
import type { Step } from '../process/run-step.ts'

export interface Published {
  name: string
  /** Or a tag, such as `latest`. */
  version: string
}

/** What a side is made from: a commit, or the working tree, perhaps with one thing changed. */
export interface SideSource {
  /** As the user wrote it. */
  name: string
  /** The commit. For a published version or a runtime it is the name again, and for the snapshot it is empty. */
  sha: string
  /** The working tree's root. */
  repository: string
  /** Absent for a commit. */
  fromWorkingTree?: { published?: Published; runtime?: Runtime }
}

/** What it takes to make a side, in any process. Files are relative to the repository. */
export interface SidePlan extends SideSource {
  /** The folder that the run removes at its end, and this side's name within it. Sides that meet have names of one length. */
  scratch: string
  label: string
  /** When the files of all the run's sides seem to have been written, in milliseconds. */
  time: number
  /** It is made again after each save of a watch. */
  isWatched?: boolean
  /** Where the command was started. */
  cwd: string
  /** The user's environment, before Vitest changed it. */
  env: Record<string, string | undefined>
  /** A command; false for never; undefined for that of the lock file's package manager. */
  install: string | false | undefined
  builds: Step[]
  /** Today's benchmark files, each with the path that it has in the commit. Null where it has none, since JSON keeps that. */
  files: Record<string, string | null>
  /** The commit's benchmark files that are gone today. */
  gone: string[]
}

export interface Side extends SidePlan {
  /** Its copy of the repository. */
  folder: string
  /** The files in which it differs from the working tree. */
  changed: string[]
  /** Its own text of each benchmark file that has been edited since. Today's version takes the file's place. */
  ownTexts: Record<string, string>
  /** Where its links lead out of the repository, as the user's paths. */
  outward: string[]
  /** The packages that are not its own as they are installed today: `name`, `name@version`, or `*` for any. */
  differingPackages: string[]
  /** It has an install of its own. Otherwise it borrows today's packages. */
  installed: boolean
  /** The packages whose install scripts its package manager has refused to run, though its developers had them run. */
  blocked: string[]
  /** Why it could not be installed or built. */
  failure?: string | undefined
  notes: string[]
}

export type Place = Pick<SidePlan, 'scratch' | 'label'>

/** They do the measuring, so they are today's on every side. */
export const TOOLS = ['vitest', 'vitest-benchmark-runner']

/** The label of the snapshot of the working tree. It is made first, and other sides take today's files from it. */
export const SNAPSHOT = 'tree0'

/** The time for a run's sides. Some file systems keep times to two seconds, and what is written from now on must have another. */
export const sideTime = (): number => 2000 * Math.floor(Date.now() / 2000)

/** Whether a commit's side has just the files of the working tree. */
export const equalsWorkingTree = ({ fromWorkingTree, changed, failure }: Side): boolean =>
  !fromWorkingTree && !failure && changed.length === 0

export const rootOf = ({ scratch, label }: Place): string => `${scratch}/${label}`

/** The side's counterpart of one of the user's paths, which must be absolute and normal. */
export const inSide = (side: Place, path: string): string =>
  rootOf(side) + path.replace(/^(\w):/, '/$1').replace(/\/$/, '')

/** The other way. Undefined for a path outside the side. */
export function userPathOf(side: Place, path: string): string | undefined {
  const inner = within(rootOf(side), path)
  if (inner === undefined) return undefined
  return process.platform === 'win32' ? inner.replace(/^(\w)\/?/, '$1:/') : `/${inner}`
}

/** A side's file or the user's, as reports name it. */
export function nameOf(side: SidePlan, path: string): string {
  const users = userPathOf(side, path) ?? path
  return within(side.repository, users) ?? users
}

/** Where a watch keeps what its comparisons have found. */
export const findingsIn = (scratch: string): string => `${scratch}/findings`

/** All that a side writes goes through this. */
export const filesOfRun = ({ scratch }: Pick<SidePlan, 'scratch'>): OwnFolder => new OwnFolder(scratch)

/** Puts the user's paths in the place of any side's, in a text or throughout plain data. */
export function withUserPaths<T>(value: T, scratch: string): T {
  if (typeof value === 'string')
    return [scratch, encodeURI(scratch)].reduce(
      (text, folder) => text.replace(new RegExp(`${folder.replace(/\W/g, '\\$&')}/\\w+(?=/)`, 'g'), ''),
      value as string,
    ) as T
  if (value instanceof Error)
    for (const key of ['message', 'stack'] as const) value[key] &&= withUserPaths(value[key], scratch)
  if (Array.isArray(value)) return value.map((part) => withUserPaths(part, scratch)) as T
  if (Object(value).constructor !== Object || !value) return value
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, withUserPaths(part, scratch)])) as T
}
