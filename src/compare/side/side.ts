import { existsSync, readFileSync } from 'node:fs'
import { basename, dirname, join, relative } from 'pathe'
import type { Runtime } from '../../engine/benchmark.ts'
import { OwnFolder } from '../../files/own-folder.ts'
import { within } from '../../files/paths.ts'

export interface Step {
  command: string
  /** Relative to the repository. */
  cwd: string
}

export interface Published {
  name: string
  /** Or a tag, such as `latest`. */
  version: string
}

/** What a side is made from: a commit, or today's tree with one thing changed. */
export interface SideSource {
  /** As the user wrote it. */
  name: string
  /** The commit. For today's tree it is the name again. */
  sha: string
  /** The working tree's root. */
  repository: string
  today?: { published?: Published; runtime?: Runtime }
}

/** What it takes to make a side, in any process. Files are relative to the repository. */
export interface SidePlan extends SideSource {
  /** The folder that the run removes at its end, and this side's name within it. */
  scratch: string
  label: string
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

/** A commit as a project of its own: its files, its packages and its build. Files are relative to the repository. */
export interface Side extends SidePlan {
  folder: string
  /** Whether any of its files differs from today's. */
  hasChanges: boolean
  /** Today's files that the commit does not have. They are copied to it on demand. */
  added: string[]
  /** The files that git ignores, and that the side has as copies of today's. */
  copied: string[]
  /** The names of the packages that are not the commit's as they are installed today. `*` stands for any. */
  differingPackages: string[]
  /** It has an install of its own. Otherwise it has today's packages. */
  installed: boolean
  /** Why it could not be installed or built. */
  failure?: string | undefined
  notes: string[]
}

/** The side lies as deep as the repository does, so that a relative path which leads out of it stays in the scratch folder. */
export const folderOf = ({ scratch, label, repository }: SidePlan): string =>
  join(scratch, label, repository.replace(':', ''))

/** The side's counterpart of a path in the working tree. Installed packages and outside files have none. */
export function counterpartIn({ repository, scratch, folder }: Side, path: string): string | undefined {
  const file = within(scratch, path) === undefined ? within(repository, path) : undefined
  return file === undefined || `/${file}`.includes('/node_modules/') ? undefined : join(folder, file)
}

export const filesOfRun = ({ scratch }: Pick<SidePlan, 'scratch'>): OwnFolder => new OwnFolder(scratch)

/**
 * The counterpart of one of today's files, copied there if the commit does not have it. That is done only on demand:
 * a new work.js must not get in the way of the commit's work.ts.
 */
export function copyIfAdded(side: Side, path: string): string | undefined {
  const copy = counterpartIn(side, path)
  const isAdded = copy && !existsSync(copy) && side.added.includes(relative(side.repository, path))
  if (isAdded && existsSync(path)) filesOfRun(side).copy(path, copy)
  return copy
}

const OWN_PREFIX = 'ref.'

/** Where the commit's own version of one of today's benchmark files is. Today's version takes its place. */
export function ownVersionOf(side: Side, file: string): string | undefined {
  const own = side.files[file]
  if (!own) return undefined
  return join(side.folder, own === file ? join(dirname(file), OWN_PREFIX + basename(file)) : own)
}

export const textOf = (path: string): string | undefined => {
  try {
    return readFileSync(path, 'utf8')
  } catch {
    return undefined
  }
}
