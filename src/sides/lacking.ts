// A side borrows nothing. What has it asked for that only the working tree has, or that is another side's?
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { isAbsolute, join } from 'pathe'
import { textOf, within } from '../files/paths.ts'
import { namesIn } from '../files/walk.ts'
import { ignoredIn } from '../git/trees.ts'
import type { Access } from '../process/recording/access.ts'
import { isInstalled } from './packages.ts'
import { BUILD_OR_COPY, filesOfRun, inSide, nameOf, type Place, rootOf, type Side, userPathOf } from './side.ts'

/** Where the side's Vitest and its trial runs write what they ask for. */
export const accessLogOf = (side: Place): string => `${rootOf(side)}.access`

/** What has been logged since the last call. */
export function takeAccesses(side: Place): Access[] {
  const lines = textOf(accessLogOf(side))?.split('\n').slice(0, -1) ?? []
  filesOfRun(side).remove(accessLogOf(side))
  return lines.map((line) => JSON.parse(line))
}

/** What git ignores, and no side has. */
export const leftOutOf = (repository: string): string[] =>
  ignoredIn(repository).filter((path) => !isInstalled(`/${path}/`))

export interface WorkingTree {
  /** Whether one of the user's paths is a file that git has or would add, or a folder of such files. */
  isListed(path: string): boolean
  /** Where its own Vite finds an import. */
  resolve(id: string, importer: string): Promise<string | undefined>
}

function required(id: string, importer: string): string | undefined {
  try {
    return createRequire(importer).resolve(id)
  } catch {
    return undefined
  }
}

/** The user's paths that an access would have reached in the working tree. */
async function reachedBy(access: Access, side: Side, tree: WorkingTree): Promise<(string | undefined)[]> {
  if ('importer' in access) {
    const [id, importer] = [userPathOf(side, access.id) ?? access.id, userPathOf(side, access.importer)]
    if (!importer || (access.kind === 'require' && required(access.id, access.importer))) return []
    return [access.kind === 'require' ? required(id, importer) : await tree.resolve(id, importer)]
  }
  const path = 'path' in access ? userPathOf(side, access.path) : undefined
  const isListing = path && access.kind === 'folder' && tree.isListed(path)
  // As in a shell, a listing is not for the hidden files, such as those that a file manager leaves.
  const entries = isListing ? namesIn(path).filter((name) => !name.startsWith('.')) : []
  return [path, ...entries.map((name) => join(path as string, name))]
}

/** What the run has made or removed is its own. Node's own loader logs no miss, but names it in the `failure`. */
export async function lackingIn(
  side: Side,
  accesses: Access[],
  failure: string,
  tree: WorkingTree,
): Promise<string | undefined> {
  const ignored = failure ? leftOutOf(side.repository).map((path) => join(side.repository, path)) : []
  const named = ignored.filter((path) =>
    [inSide(side, path), encodeURI(inSide(side, path))].some((text) => failure.includes(text)),
  )
  const reached = await Promise.all(accesses.map((access) => reachedBy(access, side, tree)))
  const written = new Set(accesses.flatMap((access) => (access.kind === 'write' ? access.path : [])))
  const isLacking = (path: string) =>
    isAbsolute(path) &&
    !existsSync(inSide(side, path)) &&
    !written.has(inSide(side, path)) &&
    existsSync(path) &&
    !tree.isListed(path) &&
    within(side.scratch, path) === undefined &&
    !path.endsWith('/node_modules')
  const path = [...reached.flat(), ...named].find((one) => one && isLacking(one))
  if (!path) return undefined
  const why = within(side.repository, path) === undefined ? 'lies outside the repository' : 'git does not have'
  return `It needs ${nameOf(side, path)}, which ${why}, so ${side.name} has none. ${BUILD_OR_COPY}`
}
