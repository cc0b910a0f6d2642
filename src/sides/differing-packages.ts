// Which of the installed packages are not what a commit would have installed?
import { existsSync } from 'node:fs'
import { basename, dirname, join, relative, resolve } from 'pathe'
import { realPath, textOf, within } from '../files/paths.ts'
import { packageOf } from '../text/packages.ts'
import { listingOf } from './borrow.ts'
import { isLockFile } from './managers.ts'
import { dependenciesOf, isManifest, localDependencies, type Manifest, manifestIn } from './manifest.ts'
import { type Side, TOOLS } from './side.ts'

export const ANY_PACKAGE = '*'

/** Whatever could be the name of a package, as in `node_modules/@a/b`, `a@1.0.0` or `@a+b+1.0.0.patch`. */
const wordsIn = (text: string): string[] =>
  text.replaceAll('node_modules/', ' ').match(/(?:@[\w.-]+\/)?\w[\w.-]*/g) ?? []

/** A package that a lock file gives a place or a version to. */
const LOCKED = /node_modules\/((?:@[\w.-]+\/)?[\w.-]+)"|((?:@[\w.-]+\/)?[\w.-]+)@/g

const lockedIn = (text: string) =>
  Array.from(text.matchAll(LOCKED), ([, placed, versioned]) => (placed ?? versioned) as string)

/** Each line of an indented file, with the lines that it stands under. That reads JSON, YAML and Yarn's format alike. */
function outlineOf(text = ''): Set<string> {
  const parents: { indent: number; line: string }[] = []
  const lines = text.split(/\r?\n/).filter((line) => /\w/.test(line))
  return new Set(
    lines.map((line) => {
      const indent = line.search(/\S/)
      while ((parents.at(-1)?.indent ?? -1) >= indent) parents.pop()
      parents.push({ indent, line: line.trim().replace(/,$/, '') })
      return parents.map((parent) => parent.line).join(' ')
    }),
  )
}

/**
 * A line of a lock file is about the package that it stands under. One that only the commit has makes that package
 * differ. One that only today has concerns just the version that it names, and others may be installed beside that.
 */
export function differingInLocks(today: string | undefined, own: string | undefined): string[] {
  if (today?.includes('\0') || own?.includes('\0')) return [ANY_PACKAGE]
  const [now, then] = [outlineOf(today), outlineOf(own)]
  const lost = [...then].filter((line) => !now.has(line)).flatMap((line) => lockedIn(line)[0] ?? wordsIn(line))
  const gained = [...now]
    .filter((line) => !then.has(line) && lockedIn(line).length > 0)
    .flatMap((line) =>
      (line.match(/\d+\.\d+\.\d+(?:-[\w.-]+)?/g) ?? []).map((version) => `${lockedIn(line)[0]}@${version}`),
    )
  return [...lost, ...gained]
}

function differingInManifests(one: Manifest, other: Manifest): string[] {
  // These scripts may do anything to the packages, as patch-package does.
  if (['preinstall', 'install', 'postinstall'].some((name) => one.scripts?.[name] !== other.scripts?.[name]))
    return [ANY_PACKAGE]
  const [a, b] = [dependenciesOf(one), dependenciesOf(other)]
  return Object.keys({ ...a, ...b }).filter((name) => a[name] !== b[name])
}

/** A patch names its package in its headers or in its own name. */
function patchedBy(file: string, text = ''): string[] {
  if (!/^(?:diff --git |--- .*\n\+\+\+ )/m.test(text) && !file.split('/').includes('patches')) return []
  const inHeaders = (text.match(/^\+\+\+ \S+/gm) ?? []).flatMap((header) => packageOf(header) ?? [])
  const name = basename(file)
    .replace(/^(@[^+_]+)(?:\+|__)/, '$1/')
    .replace(/(?:-npm-.*|\.\w+)$/, '')
  return [...inHeaders, ...wordsIn(name)]
}

/** The packages that are installed as copies of the repository's own files, where those have changed. */
function changedCopies({ repository, changed }: Side, manifests: string[]): string[] {
  const folders = new Map(manifests.map(dirname).map((folder) => [manifestIn(join(repository, folder)).name, folder]))
  return manifests.flatMap((file) => {
    const ofWorkspace = Object.entries(dependenciesOf(manifestIn(join(repository, dirname(file)))))
      .filter(([name, range]) => String(range).startsWith('workspace:') && folders.has(name))
      .map(([name]) => [name, folders.get(name)] as [string, string])
    return [...localDependencies(repository, file), ...ofWorkspace].flatMap(([name, source]) => {
      const installed = [dirname(file), '.']
        .map((folder) => join(repository, folder, 'node_modules', name))
        .find(existsSync)
      const copy = installed && packageOf(relative(repository, realPath(installed)))
      const hasChanged = changed.some(
        (path) => within(resolve(repository, source), join(repository, path)) !== undefined,
      )
      return copy && hasChanged ? [name, copy] : []
    })
  })
}

export function differingPackages(side: Side): string[] {
  const { repository, folder, changed } = side
  const { files } = listingOf(side)
  const words = changed.flatMap((file) => {
    const [today, own] = [join(repository, file), join(folder, file)]
    if (isManifest(file)) return differingInManifests(manifestIn(dirname(today)), manifestIn(dirname(own)))
    if (isLockFile(file)) return differingInLocks(textOf(today), textOf(own))
    return [today, own].flatMap((path) => patchedBy(file, textOf(path)))
  })
  const inBoth = (wanted: (file: string) => boolean) =>
    [...files, ...changed].filter(wanted).flatMap((file) => [join(repository, file), join(folder, file)])
  const known = new Set([
    ...inBoth(isManifest).flatMap((path) => Object.keys(dependenciesOf(manifestIn(dirname(path))))),
    ...inBoth(isLockFile).flatMap((path) => lockedIn(textOf(path) ?? '')),
  ])
  const isInstalled = (name: string) =>
    inBoth(isManifest).some((path) => existsSync(join(dirname(path), 'node_modules', name)))
  return [...new Set([...words, ...changedCopies(side, files.filter(isManifest))])].filter((word) => {
    const name = withoutVersion(word)
    return word === ANY_PACKAGE || (!TOOLS.includes(name) && (known.has(name) || isInstalled(name)))
  })
}

export const withoutVersion = (entry: string): string => entry.replace(/(?<=.)@.*/, '')
