// Checks from a side's trial run that it ran its own code.
import { isAbsolute } from 'pathe'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { pathWithin, realPath } from '../../common/files/paths.ts'
import { lfsHashOf } from '../../common/git/trees.ts'
import { packageOf } from '../../common/text/packages.ts'
import { isSideLabel, nameOf, TOOLS, userPathOf } from './side.ts'
import type { TrialRun } from './trial-run.ts'

const withoutQuery = (id: string): string => id.split('?')[0] as string

/** Vite makes a module of JSON, and of any file that is imported with a query such as `?raw`. */
export const isData = (id: string): boolean => id.includes('?') || id.endsWith('.json')

/** Under Yarn's Plug'n'Play, reading the map and the archives is part of module loading, not data access. */
const isLoaderFile = (path: string) => !!process.versions.pnp && /\/\.pnp\.[^/]*$|\.zip$/.test(path)

const isProjectFile = (path: string) =>
  isAbsolute(path) && !path.startsWith(OWN_CODE) && !packageOf(path) && !isLoaderFile(path)

/** The files and folders that a run has read, apart from scripts and packages. */
export function dataOf({ scripts, paths }: TrialRun): string[] {
  const imported = [...scripts.keys()].filter(isData).map(withoutQuery)
  return [...new Set([...paths.filter((path) => !scripts.has(path)), ...imported])].filter(isProjectFile)
}

/** The project's scripts and data that a run used, except the benchmark file. */
export const filesUsedBy = (run: TrialRun): string[] =>
  [...new Set([...run.scripts.keys(), ...dataOf(run)])].filter(
    (path) => isProjectFile(path) && path !== run.target.program.file,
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

/** Why a trial run does not represent its side. Undefined if it does. */
export function whyNotComparable(run: TrialRun): string | undefined {
  const { side } = run
  const blocked = side.blocked.find((name) => packagesOf(run).has(name))
  if (blocked)
    return `The package manager did not run the install script of ${blocked} for ${side.name}. Allow it in the working tree's package.json, or pass an --install that does.`
  const pointer = dataOf(run).find((path) => userPathOf(side, path) && lfsHashOf(path))
  if (pointer)
    return `${side.name} has only a pointer of Git LFS for ${nameOf(side, pointer)}. Get its content with \`git lfs fetch\`.`
  const labelOf = (path: string) => pathWithin(side.scratch, path)?.split('/')[0] ?? ''
  const ofOther = filesUsedBy(run).find((path) => isSideLabel(labelOf(path)) && labelOf(path) !== side.label)
  if (ofOther)
    return `${side.name} reached the ${nameOf({ ...side, label: labelOf(ofOther) }, ofOther)} of another side. Pass paths on with \`provide\`, and not through a shared folder.`
  const outside = filesUsedBy(run).filter((path) => pathWithin(side.scratch, path) === undefined)
  const reached = outside.map((path) => nameOf(side, realPath(path))).find((file) => side.changed.includes(file))
  return reached && `${side.name} reached the working tree's ${reached} by an absolute path, and its own differs.`
}
