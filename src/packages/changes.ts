// Which packages does a change to a lock file, a manifest or a patch concern?
import { basename } from 'pathe'
import { packageOf } from '../text/packages.ts'
import { dependenciesOf, type Manifest } from './manifest.ts'

export const ANY_PACKAGE = '*'

/** Whatever could be the name of a package, as in `node_modules/@a/b`, `a@1.0.0` or `@a+b+1.0.0.patch`. */
const wordsIn = (text: string): string[] =>
  text.replaceAll('node_modules/', ' ').match(/(?:@[\w.-]+\/)?\w[\w.-]*/g) ?? []

/** A package that a lock file gives a place or a version to. */
const LOCKED = /node_modules\/((?:@[\w.-]+\/)?[\w.-]+)"|((?:@[\w.-]+\/)?[\w.-]+)@/g

export const lockedIn = (text: string) =>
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
export function differingInLocks(working: string | undefined, own: string | undefined): string[] {
  if (working?.includes('\0') || own?.includes('\0')) return [ANY_PACKAGE]
  const [now, then] = [outlineOf(working), outlineOf(own)]
  const lost = [...then].filter((line) => !now.has(line)).flatMap((line) => lockedIn(line)[0] ?? wordsIn(line))
  const gained = [...now]
    .filter((line) => !then.has(line) && lockedIn(line).length > 0)
    .flatMap((line) =>
      (line.match(/\d+\.\d+\.\d+(?:-[\w.-]+)?/g) ?? []).map((version) => `${lockedIn(line)[0]}@${version}`),
    )
  return [...lost, ...gained]
}

export function differingInManifests(one: Manifest, other: Manifest): string[] {
  // These scripts may do anything to the packages, as patch-package does.
  if (['preinstall', 'install', 'postinstall'].some((name) => one.scripts?.[name] !== other.scripts?.[name]))
    return [ANY_PACKAGE]
  const [a, b] = [dependenciesOf(one), dependenciesOf(other)]
  return Object.keys({ ...a, ...b }).filter((name) => a[name] !== b[name])
}

/** A patch names its package in its headers or in its own name. */
export function patchedBy(file: string, text = ''): string[] {
  if (!/^(?:diff --git |--- .*\n\+\+\+ )/m.test(text) && !file.split('/').includes('patches')) return []
  const inHeaders = (text.match(/^\+\+\+ \S+/gm) ?? []).flatMap((header) => packageOf(header) ?? [])
  const name = basename(file)
    .replace(/^(@[^+_]+)(?:\+|__)/, '$1/')
    .replace(/(?:-npm-.*|\.\w+)$/, '')
  return [...inHeaders, ...wordsIn(name)]
}

export const withoutVersion = (entry: string): string => entry.replace(/(?<=.)@.*/, '')
