// Did a side run its own code? That is read from its trial run.
import { existsSync } from 'node:fs'
import { isAbsolute } from 'pathe'
import { OWN_CODE } from '../errors/error-info.ts'
import { fileHash } from '../files/hash.ts'
import { realPath, textOf, within } from '../files/paths.ts'
import { lfsHashOf } from '../git/trees.ts'
import { ANY_PACKAGE, withoutVersion } from '../packages/changes.ts'
import { manifestIn } from '../packages/manifest.ts'
import { packageFolderOf, packageOf } from '../text/packages.ts'
import { isBorrowed, isListed } from './borrow.ts'
import { inSide, nameOf, TOOLS, userPathOf } from './side.ts'
import type { TrialRun } from './trial-run.ts'

export const withoutQuery = (id: string): string => id.split('?')[0] as string

/** Vite makes a module of JSON, and of any file that is imported with a query such as `?raw`. */
export const isData = (id: string): boolean => id.includes('?') || id.endsWith('.json')

export const isProjects = (path: string): boolean => isAbsolute(path) && !path.startsWith(OWN_CODE) && !packageOf(path)

/** What a run has used, apart from packages. */
export function partsOf({ scripts, files }: TrialRun): { code: TrialRun['scripts']; data: string[] } {
  const own = scripts.filter(({ id }) => isProjects(id))
  const imported = own.filter(({ id }) => isData(id)).map(({ id }) => withoutQuery(id))
  return { code: own.filter(({ id }) => !isData(id)), data: [...new Set([...files.filter(isProjects), ...imported])] }
}

/** A run may have thousands of files, and is asked about often. */
const knownPackages = new WeakMap<TrialRun['scripts'], Map<string, string[]>>()

/** The files of its side's packages that a run has used, by package. */
export function packagesOf({ scripts, files, target, side }: TrialRun): Map<string, string[]> {
  if (knownPackages.has(scripts)) return knownPackages.get(scripts) as Map<string, string[]>
  const used = new Map<string, string[]>()
  for (const path of new Set([
    ...scripts.map(({ id }) => withoutQuery(id)),
    ...files,
    ...target.source.importers.keys(),
  ])) {
    const name = packageOf(userPathOf(side, path) ?? '')
    if (name && !TOOLS.includes(name)) used.set(name, [...(used.get(name) ?? []), path])
  }
  knownPackages.set(scripts, used)
  return used
}

/** The packages that a run has used or asked for, and that are installed otherwise today than its commit says. */
export function differingPackagesOf(run: TrialRun): string[] {
  const { differingPackages } = run.side
  const used = packagesOf(run)
  if (differingPackages.includes(ANY_PACKAGE)) return used.size === 0 && run.failure ? [ANY_PACKAGE] : [...used.keys()]
  const versionsOf = (name: string, paths: string[]) =>
    [...new Set(paths.flatMap((path) => packageFolderOf(path) ?? []))].map(
      (folder) => `${name}@${manifestIn(folder).version}`,
    )
  const loaded = [...used].filter(([name, paths]) =>
    [name, ...versionsOf(name, paths)].some((one) => differingPackages.includes(one)),
  )
  // A package that is not installed today cannot be loaded. Its name is then in the error, or in code that catches that.
  const texts = [
    run.failure,
    ...run.required.map(({ id }) => `'${id}'`),
    ...partsOf(run).code.map(({ id }) => textOf(id)),
  ].join()
  const isAskedFor = (name: string) =>
    [...`'"`].some((quote) => texts.includes(quote + name + quote) || texts.includes(`${quote + name}/`))
  return [...new Set([...loaded.map(([name]) => name), ...differingPackages.filter(isAskedFor)])]
}

/** Whether a file of the side is a copy of one that git does not have. */
export const isIgnoredCopy = ({ side }: TrialRun, path: string): boolean =>
  isBorrowed(side, path) && !isListed(side, userPathOf(side, path) ?? '')

export interface Fault {
  reason: string
  /** It ran code that only today's tree has. The commit's own benchmark file may do without. */
  ranAddedCode?: boolean
}

function lackingBuild(run: TrialRun): Fault | undefined {
  const { side, target } = run
  const { file, setupFiles } = target.program
  const { code, data } = partsOf(run)
  const isTodays = (path: string) => isIgnoredCopy(run, path) && within(side.folder, path) !== undefined
  const built =
    code.map(({ id }) => id).find((id) => id !== file && !setupFiles.includes(id) && isTodays(id)) ??
    data.find((path) => isTodays(path) && textOf(path, 'latin1')?.startsWith('\0asm'))
  if (!built) return undefined
  const importer = target.source.importers.get(built)
  const who = importer && importer !== file ? `${nameOf(side, withoutQuery(importer))} imports` : 'It imports'
  const remedy =
    side.builds.length > 0
      ? `the build of ${side.name} did not make it. Check --build`
      : `${side.name} has none of its own. Make it with --build`
  return { reason: `${who} ${nameOf(side, built)}, which git ignores, and ${remedy}, or import the sources.` }
}

/** Why a run cannot stand for its side. `head` is the same benchmark's run on the working tree's snapshot. */
export function whyNotComparable(run: TrialRun, head: TrialRun): Fault | undefined {
  const { side } = run
  const { code, data } = partsOf(run)
  const blocked = side.blocked.find((name) => packagesOf(run).has(name) || run.failure?.includes(name))
  if (blocked)
    return {
      reason: `The package manager did not run the install script of ${blocked} for ${side.name}. Allow it in today's package.json, or pass an --install that does.`,
    }
  const pointer = data.find((path) => userPathOf(side, path) && lfsHashOf(path))
  if (pointer)
    return {
      reason: `${side.name} has only a pointer of Git LFS for ${nameOf(side, pointer)}. Get its content with \`git lfs fetch\`.`,
    }
  if (side.fromWorkingTree) return undefined

  const ran = code.map(({ id }) => id).filter((id) => id !== run.target.program.file)
  const reached = [...ran, ...data].map(realPath).find((path) => {
    if (within(side.scratch, path) !== undefined || within(side.repository, path) === undefined) return false
    return existsSync(inSide(side, path))
      ? fileHash(path) !== fileHash(inSide(side, path))
      : ran.includes(path) || (side.changed.includes(nameOf(side, path)) && !isListed(side, path))
  })
  if (reached)
    return {
      reason: `${side.name} reached today's ${nameOf(side, reached)} by a path into the working tree, and its own differs.`,
    }
  return lackingBuild(run) ?? addedCodeIn(run) ?? lackingPackage(run, head)
}

function addedCodeIn(run: TrialRun): Fault | undefined {
  const { side } = run
  const called = run.scripts
    .filter(({ id, inCall }) => inCall && id !== run.target.program.file && isBorrowed(side, id))
    .map(({ id }) => id)
  const added = called.find((id) => isProjects(id) && !isIgnoredCopy(run, id))
  if (added) return { reason: `It runs ${nameOf(side, added)}, which ${side.name} does not have.`, ranAddedCode: true }
  const differing = side.installed ? differingPackagesOf(run) : []
  const todays = called.map(packageOf).find((name) => name && differing.includes(name))
  return todays
    ? { reason: `It runs today's ${todays}, which the install of ${side.name} does not have.`, ranAddedCode: true }
    : undefined
}

/** A package that the user has installed by hand is in no lock file. Code may quietly do without it. */
function lackingPackage(run: TrialRun, head: TrialRun): Fault | undefined {
  const { side } = run
  const used = packagesOf(run)
  const differing = side.differingPackages.map(withoutVersion)
  const lacking = [...packagesOf(head).keys()].find(
    (name) => !used.has(name) && !differing.includes(name) && run.required.some(({ id }) => id === name),
  )
  return side.installed && lacking && !differing.includes(ANY_PACKAGE)
    ? { reason: `The head loaded ${lacking}, and the install of ${side.name} does not have it.` }
    : undefined
}
