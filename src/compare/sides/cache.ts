// Caches the output of installs and builds in the repository's git folder. Entries are added and removed atomically.
import { existsSync } from 'node:fs'
import { join } from 'pathe'
import { succeeds } from '../../common/errors/attempt.ts'
import { hashOf } from '../../common/files/hash.ts'
import { OwnFolder } from '../../common/files/own-folder.ts'
import { hasDied, OWNER } from '../../common/files/owner.ts'
import { jsonOf, targetOf } from '../../common/files/paths.ts'
import { entryAt, namesIn, sizeOf, walkFiles } from '../../common/files/walk.ts'
import { gitFolderOf } from '../../common/git/trees.ts'
import { type Place, rootOf, type SidePlan, scratchWriter, userPathOf } from './side.ts'
import { entryOf, type Tree, writeTree } from './tree.ts'

const MAX_CACHED_BYTES = 2e9

const ENTRY = /^[0-9a-f]{16}$/
/** An entry that is being written or removed. The suffix identifies the process doing it. */
const TEMP_ENTRY = /^[0-9a-f]{16}\.(.+)$/

/** The folders of two finished sides, kept so that the next base and head can reuse their packages. */
const SPARES = ['spare-0', 'spare-1']

/** The changes that an install or a build made to a side. */
export interface Output {
  written: Tree
  /** As paths on the user's disk, not in the side. */
  removed: string[]
  /** The packages whose install scripts did not run. */
  blocked: string[]
}

interface Index extends Omit<Output, 'written'> {
  /** A hash of the entry's paths and file sizes, to detect a damaged entry. */
  content: string
  bytes: number
}

const indexIn = (entry: string) => jsonOf<Index>(join(entry, 'index.json'))

/** Everything in a side, or in a cache entry. */
export function treeOf(place: Place): Tree {
  const usersTarget = (link: string) => userPathOf(place, targetOf(link) as string) as string
  const tree: Tree = new Map()
  for (const [path, stats] of walkFiles(rootOf(place))) {
    const entry = entryOf(path, stats, usersTarget)
    if (entry) tree.set(userPathOf(place, path) as string, entry)
  }
  return tree
}

export const changesBetween = (before: Tree, after: Tree): Omit<Output, 'blocked'> => ({
  written: new Map([...after].filter(([path, entry]) => JSON.stringify(entry) !== JSON.stringify(before.get(path)))),
  removed: [...before.keys()].filter((path) => !after.has(path)),
})

const contentOf = (tree: Tree) =>
  hashOf(Array.from(tree, ([path, entry]) => [path, 'size' in entry ? entry.size : entry]))

const filesIn = (entry: string): Place => ({ scratch: entry, label: 'files' })

/** A write that fails is ignored: without the cache, a run only takes longer. */
export class SideCache {
  readonly #own: OwnFolder
  readonly #maxBytes: number

  constructor(folder: string, maxBytes = MAX_CACHED_BYTES) {
    this.#own = new OwnFolder(folder)
    this.#maxBytes = maxBytes
  }

  /** Undefined outside a git repository. */
  static of({ repository }: Pick<SidePlan, 'repository'>): SideCache | undefined {
    if (!existsSync(join(repository, '.git'))) return undefined
    return new SideCache(join(gitFolderOf(repository), 'benchmark-runner/cache'))
  }

  read(key: string): Output | undefined {
    const entry = join(this.#own.root, key)
    const [index, written] = [indexIn(entry), treeOf(filesIn(entry))]
    if (index?.content !== contentOf(written)) return undefined
    succeeds(() => this.#own.setTime(entry, Date.now()))
    return { ...index, written }
  }

  store(key: string, { written, removed, blocked }: Output): void {
    const entry = join(this.#own.root, key)
    const draft = `${entry}.${OWNER}`
    succeeds(() => {
      this.#evict(entry)
      writeTree(filesIn(this.#own.makeFolder(draft)), written)
      const index: Index = { content: contentOf(treeOf(filesIn(draft))), bytes: sizeOf(draft), removed, blocked }
      this.#own.write(join(draft, 'index.json'), JSON.stringify(index))
      if (index.bytes <= this.#maxBytes) this.#own.rename(draft, entry)
      this.#tidy()
    })
    if (entryAt(draft)) this.#own.remove(draft)
  }

  /** Moves a spare folder to `place`, if there is one. The rename is atomic, so no two runs get the same folder. */
  takeSpare(place: Place): void {
    const take = (name: string) => this.#own.moveTo(scratchWriter(place), join(this.#own.root, name), rootOf(place))
    SPARES.some((name) => succeeds(() => take(name)))
  }

  /** Keeps a finished side's folder as a spare, if a slot is free. */
  keepSpare(place: Place): void {
    const own = this.#own
    const keep = (name: string) => scratchWriter(place).moveTo(own, rootOf(place), join(own.makeFolder(own.root), name))
    SPARES.some((name) => succeeds(() => keep(name)))
  }

  #evict(entry: string): void {
    if (!entryAt(entry)) return
    this.#own.rename(entry, `${entry}.${OWNER}`)
    this.#own.remove(`${entry}.${OWNER}`)
  }

  /** Removes what dead runs left behind, and evicts the least recently used entries until the rest fit. */
  #tidy(): void {
    const { root } = this.#own
    for (const name of namesIn(root)) if (hasDied(TEMP_ENTRY.exec(name)?.[1])) this.#own.remove(join(root, name))
    const entries = namesIn(root)
      .filter((name) => ENTRY.test(name))
      .map((name) => join(root, name))
    const usedAt = (entry: string) => entryAt(entry)?.mtimeMs ?? 0
    let room = this.#maxBytes
    for (const entry of entries.sort((a, b) => usedAt(b) - usedAt(a))) {
      const bytes = indexIn(entry)?.bytes ?? Number.POSITIVE_INFINITY
      if (bytes <= room) room -= bytes
      else this.#evict(entry)
    }
  }
}
