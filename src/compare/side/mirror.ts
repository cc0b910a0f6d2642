// Gives a side what git does not hold: today's installed packages, and the files that git ignores.
import { type Dirent, linkSync, lstatSync, readdirSync, readlinkSync } from 'node:fs'
import { basename, dirname, resolve } from 'pathe'
import type { OwnFolder } from '../../files/own-folder.ts'

export interface Mirroring {
  /** Whether a file may be a hard link. That is quick, and a write to it changes the original. */
  mayLink(path: string): boolean
  /** Where a link that leads to `target` is to lead instead. */
  retarget(target: string): string
  skips?(path: string): boolean
}

export const isThere = (path: string): boolean => !!lstatSync(path, { throwIfNoEntry: false })

function mirrorFile(own: OwnFolder, from: string, to: string, mayLink: boolean): void {
  try {
    if (mayLink) {
      linkSync(from, to)
      return
    }
  } catch (error) {
    // Another file system, or one that has no links, gets a copy.
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') throw error
  }
  own.copy(from, to)
}

type Kind = Pick<Dirent, 'isFile' | 'isDirectory' | 'isSymbolicLink'>

/** Adds to `to` whatever `from` has and it lacks. Gives the files and links that it has made. */
export function mirror(own: OwnFolder, from: string, to: string, how: Mirroring): string[] {
  const made: string[] = []
  const visit = (source: string, copy: string, kind: Kind) => {
    if (how.skips?.(source)) return
    try {
      if (kind.isDirectory()) {
        // A link in the side may lead to the user's own folder.
        if (lstatSync(copy, { throwIfNoEntry: false })?.isSymbolicLink()) return
        const entries = readdirSync(source, { withFileTypes: true })
        own.makeFolder(copy)
        for (const entry of entries) visit(`${source}/${entry.name}`, `${copy}/${entry.name}`, entry)
        return
      }
      if (isThere(copy)) return
      if (kind.isSymbolicLink()) own.link(how.retarget(resolve(dirname(source), readlinkSync(source))), copy)
      else if (kind.isFile()) mirrorFile(own, source, copy, how.mayLink(source))
      else return
      made.push(copy)
    } catch (error) {
      // What cannot be read, such as a database's volume, is no part of a benchmark. A full disk is an error.
      if (!['EEXIST', 'EACCES', 'EPERM', 'ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? ''))
        throw error
    }
  }
  own.makeFolder(dirname(to))
  visit(from, to, lstatSync(from))
  return made
}

/** Where tools keep what they know of the working tree's builds. A side must start without. */
export const isToolCache = (path: string): boolean =>
  /^\.(?:cache|tmp|vite.*)$/.test(basename(path)) && basename(dirname(path)) === 'node_modules'
