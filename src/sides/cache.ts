// Keeps sides that have been installed or built, in the repository's git folder. An entry comes and goes by one rename.
import { readlinkSync, type Stats } from 'node:fs'
import { dirname, join, resolve } from 'pathe'
import { fileHash, hashOf } from '../files/hash.ts'
import { OwnFolder } from '../files/own-folder.ts'
import { hasDied, OWNER } from '../files/owner.ts'
import { textOf } from '../files/paths.ts'
import { entryAt, namesIn, sizeOf, walk } from '../files/walk.ts'
import { isBorrowed, isLeftOut, loansOf } from './borrow.ts'
import { filesOfRun, rootOf, type Side } from './side.ts'

const MOST_CACHED_BYTES = 2e9

/** What a shell or a package script changes from one command to the next. */
const BOOKKEEPING = /^(?:_|SHLVL|OLDPWD|npm_lifecycle_\w+)$/

const ENTRY = /^[0-9a-f]{16}$/
/** One that is being written or removed, with its owner. Earlier releases gave only a process's id. */
const IN_PASSING = /^[0-9a-f]{16}\.(.+)$/

interface Index extends Pick<Side, 'blocked' | 'notes'> {
  /** Stands for the entry's files, so that one which has been damaged is not used. */
  content: string
  bytes: number
  /** The user's paths that the steps were given copies of, and what stands for those as they were then. */
  borrowed: string[]
  state: string
}

const indexIn = (entry: string): Index | undefined => {
  try {
    return JSON.parse(textOf(join(entry, 'index.json')) ?? '')
  } catch {
    return undefined
  }
}

function hashOfTree(
  root: string,
  describe: (path: string, entry: Stats) => unknown,
  skips?: (path: string) => boolean,
) {
  const part = (path: string, entry: Stats) =>
    entry.isSymbolicLink() ? readlinkSync(path) : entry.isFile() && describe(path, entry)
  return hashOf(Array.from(walk(root, skips), ([path, entry]) => [path.slice(root.length), part(path, entry)]))
}

const contentOf = (root: string) => hashOfTree(root, (_, { size }) => size)

const stateOf = (side: Side, paths: string[]) =>
  hashOf(
    paths.map((root) =>
      hashOfTree(
        root,
        (_, { size, mtimeMs }) => [size, mtimeMs],
        (path) => isLeftOut(side, path),
      ),
    ),
  )

/** A side's links are relative and stay within it, so they hold in any copy of the whole. */
function copyTree(own: OwnFolder, from: string, to: string, side: Side): void {
  for (const [path, entry] of walk(from, (one) => isBorrowed(side, one))) {
    const copy = to + path.slice(from.length)
    if (entry.isDirectory()) own.makeFolder(copy)
    else if (entry.isFile()) own.copy(path, copy, side.time)
    else if (entry.isSymbolicLink()) own.link(resolve(dirname(copy), readlinkSync(path)), copy)
  }
}

export class SideCache {
  readonly #own: OwnFolder
  readonly #entry: string
  readonly #side: Side
  readonly #mostBytes: number

  /** The key holds every file that the side has now, and `inputs`. It holds its folder too, which a step may write into a file. */
  constructor(folder: string, side: Side, inputs: unknown, mostBytes = MOST_CACHED_BYTES) {
    const files = hashOfTree(
      rootOf(side),
      (path, { mode }) => [mode, fileHash(path)],
      (path) => path.endsWith('/.git/index'),
    )
    const env = Object.entries(side.env).filter(([name]) => !BOOKKEEPING.test(name))
    const key = hashOf(files, side.folder, env.sort(), process.version, process.platform, process.arch, inputs)
    this.#own = new OwnFolder(folder)
    this.#entry = join(this.#own.root, key)
    this.#side = side
    this.#mostBytes = mostBytes
  }

  /** Replaces the side's files with those in the cache, if it has them. */
  restore(): boolean {
    const side = this.#side
    const index = indexIn(this.#entry)
    const [own, draft] = [filesOfRun(side), `${rootOf(side)}.restored`]
    try {
      this.#tidy()
      if (!index || index.state !== stateOf(side, index.borrowed)) return false
      copyTree(own, join(this.#entry, 'files'), draft, side)
      // Another run may have removed the entry meanwhile.
      if (contentOf(draft) !== index.content) return false
      this.#own.setTime(this.#entry, Date.now())
    } catch {
      return false
    }
    own.remove(rootOf(side))
    own.rename(draft, rootOf(side))
    Object.assign(side, { blocked: index.blocked, notes: index.notes })
    return true
  }

  store(): void {
    const side = this.#side
    const draft = `${this.#entry}.${OWNER}`
    try {
      this.#evict(this.#entry)
      const files = join(draft, 'files')
      copyTree(this.#own, rootOf(side), files, side)
      const { blocked, notes } = side
      const borrowed = loansOf(side).flatMap(({ path, isEmpty }) => (isEmpty ? [] : path))
      const index: Index = {
        content: contentOf(files),
        bytes: sizeOf(files),
        borrowed,
        state: stateOf(side, borrowed),
        blocked,
        notes,
      }
      this.#own.write(join(draft, 'index.json'), JSON.stringify(index))
      if (index.bytes <= this.#mostBytes) this.#own.rename(draft, this.#entry)
      this.#tidy()
    } catch {
      // Without the cache, the next run only takes longer.
    }
    if (entryAt(draft)) this.#own.remove(draft)
  }

  #evict(entry: string): void {
    if (!entryAt(entry)) return
    this.#own.rename(entry, `${entry}.${OWNER}`)
    this.#own.remove(`${entry}.${OWNER}`)
  }

  /** Removes what dead runs left, and the entries that have gone unused longest until the rest fit. */
  #tidy(): void {
    const { root } = this.#own
    for (const name of namesIn(root)) {
      const owner = IN_PASSING.exec(name)?.[1]
      if (owner && (hasDied(owner) || /^\d+$/.test(owner))) this.#own.remove(join(root, name))
    }
    const entries = namesIn(root)
      .filter((name) => ENTRY.test(name))
      .map((name) => join(root, name))
    const usedAt = (entry: string) => entryAt(entry)?.mtimeMs ?? 0
    let room = this.#mostBytes
    for (const entry of entries.sort((a, b) => usedAt(b) - usedAt(a))) {
      const bytes = indexIn(entry)?.bytes ?? Number.POSITIVE_INFINITY
      if (bytes <= room) room -= bytes
      else this.#evict(entry)
    }
  }
}
