// What did one side use that the other did not? That is read from their trial runs.
import { basename } from 'pathe'
import { OWN_CODE } from '../../errors/error-info.ts'
import { fileHash, hashOf } from '../../files/hash.ts'
import { within } from '../../files/paths.ts'
import { namesIn } from '../../files/walk.ts'
import { isData, isProjects, packagesOf, partsOf } from '../../sides/audit.ts'
import { inSide, nameOf, rootOf, userPathOf, withUserPaths } from '../../sides/side.ts'
import type { TrialRun } from '../../sides/trial-run.ts'
import { packageOf } from '../../text/packages.ts'
import { codeRunIn } from './code-run.ts'

export interface Differences {
  /** The modules, files and packages that differ, of those that either side has used. Edits in code that never ran count only where there are no others. */
  names: string[]
  /** The files among them that were read as data. */
  data: string[]
  /** The functions that ran are the same on both sides, and so is all that they read. */
  sameCode: boolean
}

/** Stands for a folder's entries, apart from those that a side has or lacks by how it was made. */
const listingHash = (folder: string) =>
  hashOf(namesIn(folder).filter((name) => !['.git', 'node_modules'].includes(name)))

/** The folder that an imported package is kept in, and the comments with paths that Vitest adds. */
const PLACES = /(?<=")[^"\n]*\/node_modules\/|^\/\/# .*/gm

interface Version {
  /** Of its whole text, and of the code that decided what the run did. The second is absent where none of it did. */
  whole: string
  run: string | undefined
}

/** Each script by its name. The benchmark file goes by `file`, whichever version of it ran. */
function scriptsOf({ scripts, listedMembers, side, target }: TrialRun, file: string): Map<string, Version> {
  const own = scripts.filter(({ id }) => !packageOf(id) && !id.startsWith(OWN_CODE) && !isData(id))
  const keyOf = (id: string) => (id === target.program.file ? file : withUserPaths(nameOf(side, id), side.scratch))
  // Vite may write a path from its own root, so only the last two parts of the side's are sure to be in it.
  const root = rootOf(side).split('/').slice(-2).join('/')
  const hash = (text: string) => hashOf(text.replace(PLACES, '').replaceAll(root, ''))
  const codeRun = codeRunIn(
    own.filter(({ text }) => text !== undefined),
    listedMembers,
  )
  // An addon, or a script that another process ran, has no text here.
  const versionOf = (id: string, text = fileHash(id), code = codeRun.get(id) ?? text) => ({
    whole: hash(text),
    run: code ? hash(code) : undefined,
  })
  return new Map(own.map(({ id, text }) => [keyOf(id), versionOf(id, text)]))
}

const packageHashesOf = (run: TrialRun) =>
  new Map(Array.from(packagesOf(run), ([name, paths]) => [name, hashOf(paths.map(fileHash).filter(Boolean).sort())]))

/** The user's paths of those that lie in the run's side. */
const usersOf = ({ side }: TrialRun, paths: string[]) => paths.flatMap((path) => userPathOf(side, path) ?? [])

/** What a run has used of its side. Two runs with the same fingerprint loaded, or ran, the same code on the same data. */
export function usedBy(run: TrialRun, part: keyof Version): { fingerprint: string; paths: string[] } {
  const { code, data } = partsOf(run)
  const folders = run.folders.filter(isProjects)
  const parts = [
    ...Array.from(scriptsOf(run, ''), ([name, version]) => [name, version[part]]).filter(([, hash]) => hash),
    ...data.map((path) => [nameOf(run.side, path), fileHash(path)]),
    ...folders.map((folder) => [nameOf(run.side, folder), listingHash(folder)]),
    ...packageHashesOf(run),
  ]
  const paths = [...code.map(({ id }) => id), ...data, ...folders].filter((path) => path !== run.target.program.file)
  return {
    fingerprint: hashOf(parts.map(String).sort()),
    paths: paths.flatMap((path) => within(run.side.folder, path) ?? []),
  }
}

const differingKeys = <T>(
  one: Map<string, T>,
  other: Map<string, T>,
  part = (value: T | undefined): unknown => value,
) => [...new Set([...one.keys(), ...other.keys()])].filter((key) => part(one.get(key)) !== part(other.get(key)))

export function differencesBetween(base: TrialRun, head: TrialRun): Differences {
  const { runtime, published } = base.side.fromWorkingTree ?? {}
  // What two runtimes record cannot be set side by side, and their trees are the same.
  if (runtime)
    return { names: [`the runtime (the base ran on ${runtime.kind} ${runtime.version})`], data: [], sameCode: false }
  const file = nameOf(head.side, head.target.program.file)
  const scripts = [scriptsOf(base, file), scriptsOf(head, file)] as const
  const differingOnDisk = (pathsOf: (run: TrialRun) => string[], hash: (path: string) => string) =>
    [...new Set([base, head].flatMap((run) => usersOf(run, pathsOf(run))))]
      .filter((path) => hash(inSide(base.side, path)) !== hash(inSide(head.side, path)))
      .map((path) => nameOf(head.side, path))
  const data = [
    ...differingOnDisk((run) => partsOf(run).data, fileHash),
    ...differingOnDisk(({ folders }) => folders.filter(isProjects), listingHash).map((folder) => `${folder || '.'}/`),
  ]
  // The package that the user has named always counts.
  const named = published && packagesOf(base).has(published.name) ? [published.name] : []
  const others = [...data, ...new Set([...named, ...differingKeys(packageHashesOf(base), packageHashesOf(head))])]
  const edited = differingKeys(...scripts, (script) => script?.whole)
  // In a script that is the same on both sides, it may be chance that only one took a rare path.
  const ranOtherwise = edited.filter((name) => scripts[0].get(name)?.run !== scripts[1].get(name)?.run)
  const reached = [...ranOtherwise, ...others]
  return {
    names: reached.length > 0 ? reached : edited,
    // Node reads a package.json to load the code beside it.
    data: data.filter((name) => basename(name) !== 'package.json'),
    sameCode: reached.length === 0 && !base.opaque && !head.opaque,
  }
}

/** Whether the run has used any of the repository's code or data, apart from the benchmark file and the setup files. */
export function loadsProjectCode(run: TrialRun): boolean {
  const { file, setupFiles } = run.target.program
  const { code, data } = partsOf(run)
  return [...code.map(({ id }) => id), ...data].some(
    (path) => within(run.side.folder, path) && path !== file && !setupFiles.includes(path),
  )
}
