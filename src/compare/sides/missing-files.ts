// A side may use only its own files. This finds those that it asked for and that only the working tree has.
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { isAbsolute, join } from 'pathe'
import { orUndefined } from '../../common/errors/attempt.ts'
import { jsonLinesOf, pathWithin } from '../../common/files/paths.ts'
import { namesIn } from '../../common/files/walk.ts'
import { ignoredIn } from '../../common/git/trees.ts'
import type { Access } from '../../forks/recording/access.ts'
import { isInstalled } from './packages.ts'
import { BUILD_OR_COPY, inSide, nameOf, type Place, rootOf, type Side, scratchWriter, userPathOf } from './side.ts'

/** The file in which the side's Vitest and trial runs log their file accesses and imports. */
export const accessLogOf = (side: Place): string => `${rootOf(side)}.access`

/** What has been logged since the last call. */
export function takeAccesses(side: Place): Access[] {
  const accesses = jsonLinesOf<Access>(accessLogOf(side))
  scratchWriter(side).remove(accessLogOf(side))
  return accesses
}

/** The git-ignored paths, which no side has. Installed packages are excluded. */
export const ignoredPaths = (repository: string): string[] =>
  ignoredIn(repository).filter((path) => !isInstalled(`/${path}/`))

export interface WorkingTree {
  /** Whether a user's path is a file that git tracks or would add, or a folder of such files. */
  isListed(path: string): boolean
  /** Resolves an import with the working tree's Vite. */
  resolve(id: string, importer: string): Promise<string | undefined>
}

const required = (id: string, importer: string) => orUndefined(() => createRequire(importer).resolve(id))

/** The user's paths that an access would have reached in the working tree. */
async function reachedBy(access: Access, side: Side, tree: WorkingTree): Promise<(string | undefined)[]> {
  if ('importer' in access) {
    const [id, importer] = [userPathOf(side, access.id) ?? access.id, userPathOf(side, access.importer)]
    if (!importer || (access.kind === 'require' && required(access.id, access.importer))) return []
    return [access.kind === 'require' ? required(id, importer) : await tree.resolve(id, importer)]
  }
  const path = 'path' in access ? userPathOf(side, access.path) : undefined
  const isListing = path && access.kind === 'folder' && tree.isListed(path)
  // As in a shell, a folder listing ignores hidden files, such as those that a file manager leaves.
  const entries = isListing ? namesIn(path).filter((name) => !name.startsWith('.')) : []
  return [path, ...entries.map((name) => join(path as string, name))]
}

/** Ignores files that the run wrote or removed. Node's own loader logs no misses, so `failure` is searched too. */
export async function missingFileIn(
  side: Side,
  accesses: Access[],
  failure: string,
  tree: WorkingTree,
): Promise<string | undefined> {
  const ignored = failure ? ignoredPaths(side.repository).map((path) => join(side.repository, path)) : []
  const named = ignored.filter((path) =>
    [inSide(side, path), encodeURI(inSide(side, path))].some((text) => failure.includes(text)),
  )
  const reached = await Promise.all(accesses.map((access) => reachedBy(access, side, tree)))
  const written = new Set(accesses.flatMap((access) => (access.kind === 'write' ? access.path : [])))
  const isMissing = (path: string) =>
    isAbsolute(path) &&
    !existsSync(inSide(side, path)) &&
    !written.has(inSide(side, path)) &&
    existsSync(path) &&
    !tree.isListed(path) &&
    pathWithin(side.scratch, path) === undefined &&
    !path.endsWith('/node_modules')
  const path = [...reached.flat(), ...named].find((one) => one && isMissing(one))
  if (!path) return undefined
  const why = pathWithin(side.repository, path) === undefined ? 'lies outside the repository' : 'git does not have'
  return `It needs ${nameOf(side, path)}, which ${why}, so ${side.name} has none. ${BUILD_OR_COPY}`
}
