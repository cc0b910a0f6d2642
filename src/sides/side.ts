// A side is a project of its own, in a copy of the user's disk: their /a/b is <scratch>/<label>/a/b. So no relative
// path leads out of it, and all sides of a run lie at the same depth.
import { delimiter } from 'node:path'
import { isAbsolute, normalize } from 'pathe'
import type { Runtime } from '../engine/benchmark.ts'
import { OwnFolder } from '../files/own-folder.ts'
import { within } from '../files/paths.ts'
import type { Env, Step } from '../process/run-step.ts'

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

export interface SidePlan extends SideSource {
  /** The folder that the run removes at its end, and this side's name within it. Sides that meet have names of one length. */
  scratch: string
  label: string
}

/** What all sides of a run are made with. Paths are relative to the repository. */
export interface SideSettings {
  /** When the files of all sides seem to have been written, in milliseconds. */
  time: number
  /** Where the command was started. */
  cwd: string
  /** The user's environment, before Vitest changed it. */
  env: Env
  /** A command; false for never; undefined for that of the lock file's package manager. */
  install: string | false | undefined
  builds: Step[]
  /** The absolute paths that `copy` names. */
  copies: string[]
  /** The benchmark files of the run. Another file may be one too, and lie in the paths that the command was given. */
  benchmarkFiles: string[]
  isBenchmarkFile(file: string): boolean
  isAskedFor(file: string): boolean
  /** The folders of Vitest, Vite and this package, by name. */
  tools: Record<string, string>
  /** No snapshot comes twice, so none is cached. */
  isWatched: boolean
}

/** Files are relative to the repository. */
export interface Side extends SidePlan {
  /** Its copy of the repository. */
  folder: string
  /** The files in which it differs from the working tree. */
  changed: string[]
  /** The files that it has from the working tree: by `copy`, or as helpers of the benchmarks. */
  copied: string[]
  /** The packages whose install scripts its package manager has refused to run, though its developers had them run. */
  blocked: string[]
  /** Why it could not be installed, built or set up. */
  failure?: string | undefined
  notes: string[]
}

export type Place = Pick<SidePlan, 'scratch' | 'label'>

/** They do the measuring, so every side has the working tree's. */
export const TOOLS = ['vitest', 'vitest-benchmark-runner']

export const BUILD_OR_COPY = 'Make it with --build, or give it to both sides with --copy.'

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

/** All that a side writes goes through this. */
export const filesOfRun = ({ scratch }: Pick<SidePlan, 'scratch'>): OwnFolder => new OwnFolder(scratch)

/** Where a shell or a package manager says that the project is. */
const PLACES = ['PWD', 'INIT_CWD', 'PROJECT_CWD', 'NODE_PATH', 'npm_package_json', 'npm_config_local_prefix']

/** An environment whose paths to the project lead to the side's copy. */
export function environmentIn(side: Place, env: Env): Env {
  const moved = (paths: string) =>
    paths
      .split(delimiter)
      .map((path) => (isAbsolute(path) ? inSide(side, normalize(path)) : path))
      .join(delimiter)
  return { ...env, ...Object.fromEntries(PLACES.flatMap((name) => (env[name] ? [[name, moved(env[name])]] : []))) }
}

/** Puts the user's paths in the place of any side's, in a text or throughout data, which it changes in place. */
export function withUserPaths<T>(data: T, scratch: string): T {
  const folders = [scratch, encodeURI(scratch)].map((folder) => folder.replace(/\W/g, '\\$&'))
  const sideRoots = new RegExp(`(?:${folders.join('|')})/\\w+(?=/)`, 'g')
  const seen = new Set<unknown>()
  const visit = (value: unknown): unknown => {
    if (typeof value === 'string') return value.replace(sideRoots, '')
    if (typeof value !== 'object' || !value || seen.has(value)) return value
    seen.add(value)
    for (const key of Object.getOwnPropertyNames(value)) Reflect.set(value, key, visit(Reflect.get(value, key)))
    return value
  }
  return visit(data) as T
}
