// Did a side run its own code, and what did it run that the other did not? Both are read from trial runs.

import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { basename, isAbsolute, join } from 'pathe'
import { OWN_CODE } from '../errors/error-info.ts'
import { realPath, within } from '../files/paths.ts'
import { packageOf } from '../text/packages.ts'
import { hashOf } from './side/cache.ts'
import { TOOLS } from './side/make-side.ts'
import { ANY_PACKAGE } from './side/packages.ts'
import { counterpartIn, ownVersionOf, type Side, textOf } from './side/side.ts'
import type { TrialRun } from './trial-run.ts'

const withoutQuery = (id: string) => id.split('?')[0] as string

/** Vite makes a module of JSON, and of any file that is imported with a query such as `?raw`. */
const isData = (id: string) => id.includes('?') || id.endsWith('.json')

const isProjects = (path: string) => isAbsolute(path) && !path.startsWith(OWN_CODE) && !packageOf(path)

function partsOf({ scripts, files }: TrialRun) {
  const own = scripts.filter(({ id }) => isProjects(id))
  const imported = own.filter(({ id }) => isData(id)).map(({ id }) => withoutQuery(id))
  return { code: own.filter(({ id }) => !isData(id)), data: [...new Set([...files.filter(isProjects), ...imported])] }
}

function sameFile(one: string, other: string): boolean {
  const [a, b] = [one, other].map((path) => (existsSync(path) ? statSync(path) : undefined))
  if (!a?.isFile() || !b?.isFile()) return a?.isFile() === b?.isFile()
  return a.size === b.size && ((a.ino === b.ino && a.dev === b.dev) || readFileSync(one).equals(readFileSync(other)))
}

const isWebAssembly = (path: string) =>
  statSync(path).isFile() && readFileSync(path).toString('latin1', 0, 4) === '\0asm'

/** The installed packages that a run has used from its own side, or has imported from elsewhere. */
function packagesOf({ scripts, files, target, root }: TrialRun): string[] {
  const paths = [...scripts.map(({ id }) => id), ...files].filter((path) => within(root, path))
  const names = [...paths, ...target.source.importers.keys()]
    .filter((path) => !path.startsWith(OWN_CODE))
    .map(packageOf)
  return [...new Set(names)].filter((name): name is string => !!name && !TOOLS.includes(name))
}

/** The packages that a side's run has used or asked for, and that are installed otherwise today than its commit says. */
export function differingPackagesOf(run: TrialRun, { differingPackages, today }: Side): string[] {
  const used = packagesOf(run)
  if (today) return differingPackages.filter((name) => used.includes(name))
  if (differingPackages.includes(ANY_PACKAGE)) return used.length === 0 && run.failure ? [ANY_PACKAGE] : used
  // A package that is not installed today cannot be loaded. Its name is then in the error, or in code that catches that.
  const texts = [run.failure, ...partsOf(run).code.map(({ id }) => textOf(id))].join()
  const isAskedFor = (name: string) =>
    [...`'"`].some((quote) => texts.includes(quote + name + quote) || texts.includes(`${quote + name}/`))
  return differingPackages.filter((name) => used.includes(name) || isAskedFor(name))
}

export interface Fault {
  reason: string
  /** It ran code that only today's tree has. The commit's own benchmark file may do without. */
  ranAddedCode?: boolean
}

/** Why a side's run cannot stand for its commit. `today` is the same benchmark's run in the working tree. */
export function faultOf(run: TrialRun, side: Side, today: TrialRun): Fault | undefined {
  const { program, source } = run.target
  const { code, data } = partsOf(run)
  const copied = new Set(side.copied)
  const fileOf = (path: string) => within(side.folder, path) ?? within(side.repository, path) ?? path
  const needsBuild = (path: string) => {
    const importer = source.importers.get(path)
    const who = importer && importer !== program.file ? `${fileOf(withoutQuery(importer))} imports` : 'It imports'
    const remedy =
      side.builds.length > 0
        ? `the build of ${side.name} did not make it. Check --build`
        : `${side.name} has none of its own. Make it with --build`
    return { reason: `${who} ${fileOf(path)}, which git ignores, and ${remedy}, or import the sources.` }
  }
  const ran = code.filter(({ id }) => id !== program.file)
  const built = ran.map(({ id }) => id).find((id) => copied.has(fileOf(id)) && !program.setupFiles.includes(id))
  const binary = data.find((path) => copied.has(fileOf(path)) && existsSync(path) && isWebAssembly(path))
  if (built ?? binary) return needsBuild((built ?? binary) as string)

  for (const path of [...ran.map(({ id }) => id), ...data].map(realPath)) {
    const own = counterpartIn(side, path)
    const isOutput = side.builds.length > 0 || side.added.includes(fileOf(path))
    if (own && !sameFile(path, own) && (existsSync(own) || !isOutput || ran.some(({ id }) => id === path)))
      return {
        reason: `${side.name} reached today's ${fileOf(path)} by a path into the working tree, and its own differs.`,
      }
  }
  const added = ran.find(({ id, inCall }) => inCall && side.added.includes(fileOf(id)))
  if (added) return { reason: `It runs ${fileOf(added.id)}, which ${side.name} does not have.`, ranAddedCode: true }
  return side.installed ? packageFaultOf(run, side, today) : undefined
}

function packageFaultOf(run: TrialRun, side: Side, today: TrialRun): Fault | undefined {
  const differs = (name: string) =>
    side.differingPackages.includes(name) || side.differingPackages.includes(ANY_PACKAGE)
  const inCall = run.scripts.filter((script) => script.inCall).map(({ id }) => packageOf(id))
  const todays = [...run.target.source.importers.keys()].filter(
    (path) => !within(side.scratch, path) && !path.startsWith(OWN_CODE),
  )
  const shared = todays
    .map(packageOf)
    .find((name) => name && !TOOLS.includes(name) && differs(name) && inCall.includes(name))
  if (shared)
    return { reason: `It runs today's ${shared}, which the install of ${side.name} does not have.`, ranAddedCode: true }
  const texts = partsOf(run)
    .code.map(({ id }) => textOf(id))
    .join()
  const used = packagesOf(run)
  const lacking = packagesOf(today).find(
    (name) => !differs(name) && !used.includes(name) && texts.includes(`require('${name}')`),
  )
  return lacking
    ? { reason: `The head loaded ${lacking}, and the install of ${side.name} does not have it.` }
    : undefined
}

export interface Differences {
  /** The modules, files and packages that differ, of those that either side has used. */
  names: string[]
  /** The files among them that were read as data. */
  data: string[]
  /** The functions that ran are the same on both sides, and so is all that they read. */
  sameCode: boolean
}

function listingOf(folder: string, side: Side | undefined): string {
  const ownVersions = Object.keys(side?.files ?? {}).map((file) => side && ownVersionOf(side, file))
  const names = existsSync(folder) && statSync(folder).isDirectory() ? readdirSync(folder) : []
  return names.filter((name) => !ownVersions.includes(join(folder, name)) && name !== '.git').join('/')
}

const contentOf = (path: string) =>
  statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path, 'latin1') : ''

/** Stands for the files of one package that a run has used. It is empty where none is on record. */
function packageHash({ scripts, files }: TrialRun, name: string): string {
  const used = [...scripts.map(({ id }) => withoutQuery(id)), ...files].filter((path) => packageOf(path) === name)
  return used.length === 0 ? '' : hashOf(used.map((path) => hashOf(contentOf(path))).sort())
}

/** What a run has used of its side. Two runs with the same fingerprint ran the same code on the same data. */
export function usedBy(run: TrialRun, side?: Side): { fingerprint: string; paths: string[] } {
  const { code, data } = partsOf(run)
  const inSide = (path: string) => (path === run.target.program.file ? '' : path.replace(`${run.root}/`, ''))
  const folders = run.folders.filter(isProjects)
  const parts = [
    ...run.scripts.filter(({ id }) => !isAbsolute(id)).map(({ id, hash }) => [inSide(id), hash]),
    ...code.map(({ id, hash }) => [inSide(id), hash ?? hashOf(contentOf(id))]),
    ...data.map((path) => [inSide(path), hashOf(contentOf(path))]),
    ...folders.map((folder) => [inSide(folder), listingOf(folder, side)]),
    ...(side ? differingPackagesOf(run, side) : []).map((name) => [name, packageHash(run, name)]),
  ]
  const paths = [...code.map(({ id }) => id), ...data, ...folders].filter((path) => path !== run.target.program.file)
  return { fingerprint: hashOf(parts.map(String).sort()), paths: paths.flatMap((path) => within(run.root, path) ?? []) }
}

/** A run with its side; the working tree has none. */
export type SideRun = [run: TrialRun, side: Side | undefined]

export function differencesBetween(base: SideRun, head: SideRun): Differences {
  const runs = [base[0], head[0]]
  // What two runtimes record cannot be set side by side, and their trees are the same.
  const runtime = base[1]?.today?.runtime
  if (runtime)
    return { names: [`the runtime (the base ran on ${runtime.kind} ${runtime.version})`], data: [], sameCode: false }
  const [baseRoot, headRoot] = [base[0].root, head[0].root]
  const headFile = within(headRoot, head[0].target.program.file) ?? basename(head[0].target.program.file)
  const [baseScripts, headScripts] = runs.map(({ scripts, root, target }) => {
    const own = scripts.filter(({ id }) => !packageOf(id) && !id.startsWith(OWN_CODE) && !isData(id))
    const keyOf = (id: string) => (id === target.program.file ? headFile : id.replace(`${root}/`, ''))
    // An addon, or a script that another process ran, has no text here.
    const hashFor = (id: string) => (existsSync(id) && within(root, id) ? hashOf(readFileSync(id, 'latin1')) : '')
    return new Map(own.map(({ id, hash = hashFor(id), calledHash = hash }) => [keyOf(id), { hash, calledHash }]))
  }) as [Map<string, { hash: string; calledHash: string }>, Map<string, { hash: string; calledHash: string }>]
  const differingBy = (field: 'hash' | 'calledHash') =>
    [...new Set([...baseScripts.keys(), ...headScripts.keys()])].filter(
      (key) => baseScripts.get(key)?.[field] !== headScripts.get(key)?.[field],
    )

  const inEither = (pathsOf: (run: TrialRun) => string[]) => [
    ...new Set(runs.flatMap((run) => pathsOf(run).flatMap((path) => within(run.root, path) ?? []))),
  ]
  const files = inEither((run) => partsOf(run).data).filter(
    (file) => !sameFile(join(baseRoot, file), join(headRoot, file)),
  )
  const folders = inEither(({ folders }) => folders.filter(isProjects))
    .filter((folder) => listingOf(join(baseRoot, folder), base[1]) !== listingOf(join(headRoot, folder), head[1]))
    .map((folder) => `${folder || '.'}/`)
  // A lock file may differ in a package of which both sides still load the same files. One that the user named always counts.
  const agree = (name: string) => {
    const [old, now] = runs.map((run) => packageHash(run, name))
    return old !== '' && old === now && name !== base[1]?.today?.published?.name
  }
  const packages = [base, head]
    .flatMap(([run, side]) => (side ? differingPackagesOf(run, side) : []))
    .filter((name) => !agree(name))
  const others = [...files, ...folders, ...new Set(packages)]
  return {
    names: [...differingBy('hash'), ...others],
    // Node reads a package.json to load the code beside it.
    data: [...files, ...folders].filter((file) => basename(file) !== 'package.json'),
    sameCode: others.length + differingBy('calledHash').length === 0 && !runs.some(({ opaque }) => opaque),
  }
}

/** The files that git ignores, and that a side has read as copies of today's. */
export const copiedDataOf = (run: TrialRun, side: Side): string[] =>
  partsOf(run)
    .data.flatMap((path) => within(side.folder, path) ?? [])
    .filter((file) => side.copied.includes(file))

/** Whether the run has used any of the repository's code or data, apart from the benchmark file and the setup files. */
export function usesProject(run: TrialRun): boolean {
  const { file, setupFiles } = run.target.program
  const { code, data } = partsOf(run)
  return [...code.map(({ id }) => id), ...data].some(
    (path) => within(run.root, path) && path !== file && !setupFiles.includes(path),
  )
}
