// Did a side run its own code? That is read from its trial run.
import { isAbsolute } from 'pathe'
import { OWN_CODE } from '../errors/error-info.ts'
import { realPath, within } from '../files/paths.ts'
import { lfsHashOf } from '../git/trees.ts'
import { packageOf } from '../text/packages.ts'
import { nameOf, TOOLS, userPathOf } from './side.ts'
import type { TrialRun } from './trial-run.ts'

const withoutQuery = (id: string): string => id.split('?')[0] as string

/** Vite makes a module of JSON, and of any file that is imported with a query such as `?raw`. */
export const isData = (id: string): boolean => id.includes('?') || id.endsWith('.json')

/** Under Yarn's Plug'n'Play, its map and its archives do the job of Node's own loader. */
const isLoaders = (path: string) => !!process.versions.pnp && /\/\.pnp\.[^/]*$|\.zip$/.test(path)

const isProjects = (path: string) =>
  isAbsolute(path) && !path.startsWith(OWN_CODE) && !packageOf(path) && !isLoaders(path)

/** The files and folders that a run has read, apart from scripts and packages. */
export function dataOf({ scripts, paths }: TrialRun): string[] {
  const imported = [...scripts.keys()].filter(isData).map(withoutQuery)
  return [...new Set([...paths.filter((path) => !scripts.has(path)), ...imported])].filter(isProjects)
}

/** The same with its scripts, apart from the benchmark file. */
export const filesUsedBy = (run: TrialRun): string[] =>
  [...new Set([...run.scripts.keys(), ...dataOf(run)])].filter(
    (path) => isProjects(path) && path !== run.target.program.file,
  )

/** The files of its side's packages that a run has used, by package. */
export function packagesOf({ scripts, paths, side }: TrialRun): Map<string, string[]> {
  const used = new Map<string, string[]>()
  for (const path of new Set([...scripts.keys(), ...paths].map(withoutQuery))) {
    const name = path.startsWith(side.scratch) && packageOf(path.slice(side.scratch.length))
    if (!name || TOOLS.includes(name)) continue
    if (!used.has(name)) used.set(name, [])
    used.get(name)?.push(path)
  }
  return used
}

/** Why a run cannot stand for its side. */
export function whyNotComparable(run: TrialRun): string | undefined {
  const { side } = run
  const blocked = side.blocked.find((name) => packagesOf(run).has(name))
  if (blocked)
    return `The package manager did not run the install script of ${blocked} for ${side.name}. Allow it in the working tree's package.json, or pass an --install that does.`
  const pointer = dataOf(run).find((path) => userPathOf(side, path) && lfsHashOf(path))
  if (pointer)
    return `${side.name} has only a pointer of Git LFS for ${nameOf(side, pointer)}. Get its content with \`git lfs fetch\`.`
  const outside = filesUsedBy(run).filter((path) => within(side.scratch, path) === undefined)
  const reached = outside.map((path) => nameOf(side, realPath(path))).find((file) => side.changed.includes(file))
  return reached && `${side.name} reached the working tree's ${reached} by an absolute path, and its own differs.`
}
