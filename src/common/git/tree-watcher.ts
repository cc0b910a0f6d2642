// Reports changes to the content of a working tree's files, except those that git ignores.
import { type FSWatcher, fstatSync, watch } from 'node:fs'
import { dirname, join } from 'pathe'
import { contentHash } from '../files/hash.ts'
import { pathWithin, upwardsFrom } from '../files/paths.ts'
import { entryAt } from '../files/walk.ts'
import { workingFiles } from './trees.ts'

/** The debounce delay, since an editor saves in several steps. */
const SETTLE_MS = 40

export class TreeWatcher {
  /** Paths that the caller itself writes. */
  readonly ignored = new Set<string>()
  /** Changes made while paused are found by the next `check`, unless they have been reverted. */
  isPaused = false
  readonly #root: string
  readonly #onChange: (files: string[]) => void
  readonly #watchers = new Map<string, FSWatcher>()
  #files = new Map<string, { stamp: string; hash: string }>()
  #timer: NodeJS.Timeout | undefined

  constructor(root: string, onChange: (files: string[]) => void) {
    this.#root = root
    this.#onChange = onChange
    this.#scan()
  }

  /** Makes the next `check` compare with these `contentHash` values, instead of with the previous scan. */
  setContents(hashes: Map<string, string>): void {
    const earlier = this.#files
    this.#files = new Map()
    for (const [file, hash] of hashes) {
      const known = earlier.get(file)
      this.#files.set(file, known?.hash === hash ? known : { stamp: '', hash })
    }
  }

  /** Scans now. Not every file system sends events, and a folder that had no files is not watched yet. */
  check(): void {
    if (this.isPaused) return
    try {
      const changed = this.#scan()
      if (changed.length > 0) this.#onChange(changed)
    } catch (error) {
      console.error(`Could not list the files of ${this.#root}: ${(error as Error).message}`)
    }
  }

  #scan(): string[] {
    const before = this.#files
    const outputs = [1, 2].map((descriptor) => fstatSync(descriptor))
    const files = new Map<string, { stamp: string; hash: string }>()
    for (const file of workingFiles(this.#root)) {
      const path = join(this.#root, file)
      const entry = entryAt(path)
      if (!entry) continue
      if (outputs.some(({ dev, ino }) => dev === entry.dev && ino === entry.ino)) this.ignored.add(path)
      const stamp = `${entry.ino} ${entry.size} ${entry.ctimeMs}`
      const known = before.get(file)
      files.set(file, known?.stamp === stamp ? known : { stamp, hash: contentHash(path) })
    }
    this.#files = files
    const folders = new Set(Array.from(files.keys(), (file) => dirname(join(this.#root, file))))
    this.#watch(new Set([...folders].flatMap(upwardsFrom).filter((one) => pathWithin(this.#root, one) !== undefined)))
    return [...new Set([...before.keys(), ...files.keys()])].filter(
      (file) => before.get(file)?.hash !== files.get(file)?.hash && !this.ignored.has(join(this.#root, file)),
    )
  }

  #watch(folders: Set<string>): void {
    const settle = () => {
      clearTimeout(this.#timer)
      this.#timer = setTimeout(() => this.check(), SETTLE_MS)
    }
    for (const [folder, watcher] of this.#watchers)
      if (!folders.has(folder) && this.#watchers.delete(folder)) watcher.close()
    for (const folder of folders) {
      try {
        if (!this.#watchers.has(folder)) this.#watchers.set(folder, watch(folder, settle).on('error', settle))
      } catch {
        // The system is out of watches, or the folder is gone. The next `check` finds its changes.
      }
    }
  }
}
