// A side is a separate project that mirrors the user's paths: their /a/b is <scratch>/<label>/a/b. So no relative
// path escapes from it, and all sides of a run are at the same depth.
import { delimiter } from 'node:path'
import { isAbsolute, normalize } from 'pathe'
import { OwnFolder } from '../../common/files/own-folder.ts'
import { pathWithin } from '../../common/files/paths.ts'
import { PACKAGE_NAME } from '../../common/text/packages.ts'
import { escapeRegExp } from '../../common/text/regexp.ts'
import type { Env, Step } from '../../forks/run-step.ts'
import type { Runtime } from '../../timing/benchmark.ts'

export interface Published {
  name: string
  /** Or a tag, such as `latest`. */
  version: string
}

/** What a side is made from: a commit, or the working tree, optionally with another package version or runtime. */
export interface SideSource {
  /** As the user wrote it. */
  name: string
  /** The commit. For a published version or a runtime it equals `name`, and for the snapshot it is empty. */
  sha: string
  /** The working tree's root. */
  repository: string
  /** Absent for a commit. */
  fromWorkingTree?: { published?: Published; runtime?: Runtime }
}

export interface SidePlan extends SideSource {
  /** The run's temporary folder, and the side's name in it. Sides that are compared have equally long names. */
  scratch: string
  label: string
}

/** What all sides of a run are made with. Paths are relative to the repository. */
export interface SideSettings {
  /** The mtime given to the files of all sides, in milliseconds. */
  time: number
  /** Where the command was started. */
  cwd: string
  /** The user's environment, before Vitest changed it. */
  env: Env
  /** The install command. False to never install; undefined to use the lock file's package manager. */
  install: string | false | undefined
  builds: Step[]
  /** The absolute paths that `copy` names. */
  copies: string[]
  /** The run's benchmark files. For other files, the next two test the include patterns and the command's paths. */
  benchmarkFiles: string[]
  isBenchmarkFile(file: string): boolean
  isAskedFor(file: string): boolean
  /** The folders of Vitest, Vite and this package, by name. */
  tools: Record<string, string>
  /** In watch mode no snapshot repeats, so its build is not cached. */
  isWatched: boolean
}

/** Files are relative to the repository. */
export interface Side extends SidePlan {
  /** Its copy of the repository. */
  folder: string
  /** The files in which it differs from the working tree. */
  changed: string[]
  /** The files copied from the working tree: by the `copy` option, or as helpers of the benchmarks. */
  copied: string[]
  /** The packages whose install scripts were blocked here, although they ran for the commit's developers. */
  blocked: string[]
  /** It needs other packages, but has the working tree's because of `--no-install`. */
  namesOtherPackages?: boolean
  /** Why it could not be installed, built or set up. */
  failure?: string | undefined
  notes: string[]
}

export type Place = Pick<SidePlan, 'scratch' | 'label'>

/** They do the measuring, so every side has the working tree's. */
export const TOOLS = ['vitest', PACKAGE_NAME]

export const BUILD_OR_COPY = 'Make it with --build, or give it to both sides with --copy.'

/** Whether a commit's side has exactly the same files as the working tree. */
export const equalsWorkingTree = ({ fromWorkingTree, changed, failure }: Side): boolean =>
  !fromWorkingTree && !failure && changed.length === 0

/** Nothing else in the scratch folder has a name that ends in a digit. */
export const isSideLabel = (name: string): boolean => /^\w+0$/.test(name)

export const rootOf = ({ scratch, label }: Place): string => `${scratch}/${label}`

/** The side's counterpart of one of the user's paths, which must be absolute and normalised. */
export const inSide = (side: Place, path: string): string =>
  rootOf(side) + path.replace(/^(\w):/, '/$1').replace(/\/$/, '')

/** The inverse of {@link inSide}. Undefined for a path outside the side. */
export function userPathOf(side: Place, path: string): string | undefined {
  const inner = pathWithin(rootOf(side), path)
  if (inner === undefined) return undefined
  return process.platform === 'win32' ? inner.replace(/^(\w)\/?/, '$1:/') : `/${inner}`
}

/** The name that reports use for a side's or a user's path: relative to the repository, if inside it. */
export function nameOf(side: SidePlan, path: string): string {
  const userPath = userPathOf(side, path) ?? path
  return pathWithin(side.repository, userPath) ?? userPath
}

/** All writes to a side go through this. */
export const scratchWriter = ({ scratch }: Pick<SidePlan, 'scratch'>): OwnFolder => new OwnFolder(scratch)

/** The environment variables in which a shell or a package manager gives the project's location. */
const PATH_VARS = ['PWD', 'INIT_CWD', 'PROJECT_CWD', 'NODE_PATH', 'npm_package_json', 'npm_config_local_prefix']

/** An environment whose paths to the project lead to the side's copy. */
export function environmentIn(side: Place, env: Env): Env {
  const moved = (paths: string) =>
    paths
      .split(delimiter)
      .map((path) => (isAbsolute(path) ? inSide(side, normalize(path)) : path))
      .join(delimiter)
  return { ...env, ...Object.fromEntries(PATH_VARS.flatMap((name) => (env[name] ? [[name, moved(env[name])]] : []))) }
}

/** Replaces every side's paths with the user's, in a string or throughout an object, which is mutated. */
export function withUserPaths<T>(data: T, scratch: string): T {
  const folders = [scratch, encodeURI(scratch)].map(escapeRegExp)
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
