// Every write and delete of a side goes through here, and none reaches beyond the scratch folder or the cache.
import * as fs from 'node:fs'
import { dirname, relative, resolve } from 'pathe'
import { destinationOf } from './paths.ts'
import { entryAt } from './walk.ts'

/** A write or a delete would have left the folder. Nothing has been changed. */
export class OutOfBounds extends Error {
  override name = 'OutOfBounds'
}

/** Does not follow links. Returns false if it stopped at the deadline. */
function removeTree(path: string, deadline: number): boolean {
  const entry = entryAt(path)
  if (entry?.isDirectory()) {
    // Some installs leave folders that cannot be written.
    if (~entry.mode & 0o700) fs.chmodSync(path, 0o700)
    for (const name of fs.readdirSync(path))
      if (Date.now() > deadline || !removeTree(`${path}/${name}`, deadline)) return false
  }
  if (entry) fs.rmSync(path, { recursive: true, force: true, maxRetries: 5 })
  return true
}

/** A folder with none of the user's files. Files are replaced, never edited, since they may be hard or soft links. */
export class OwnFolder {
  readonly root: string

  constructor(root: string) {
    this.root = destinationOf(resolve(root))
  }

  /** Resolves the links in `path`, except its last segment. Throws if the result is outside the folder. */
  #checked(path: string): string {
    const whole = resolve(path)
    const cut = whole.lastIndexOf('/')
    const place = destinationOf(whole.slice(0, cut + 1)).replace(/\/$/, '') + whole.slice(cut)
    if (!`${place}/`.startsWith(this.root.replace(/\/?$/, '/')))
      throw new OutOfBounds(`Refused to change ${place}, which is outside ${this.root}.`)
    return place
  }

  /** As `#checked`, but also creates the parent folder and removes whatever is at the path. */
  #cleared(path: string): string {
    const place = this.#checked(path)
    if (entryAt(place)) removeTree(place, Number.POSITIVE_INFINITY)
    else if (!fs.existsSync(dirname(place))) fs.mkdirSync(dirname(place), { recursive: true })
    return place
  }

  /** Returns the real path, for a program that will write there. */
  makeFolder(path: string): string {
    const place = this.#checked(destinationOf(resolve(path)))
    fs.mkdirSync(place, { recursive: true })
    return place
  }

  /** `time` is the mtime to set, in milliseconds. */
  write(path: string, content: string, time?: number): void {
    const place = this.#cleared(path)
    fs.writeFileSync(place, content, { flag: 'wx' })
    if (time) fs.utimesSync(place, time / 1000, time / 1000)
  }

  /** Replaces a file's bytes, and keeps its mode. */
  rewrite(path: string, content: Buffer): void {
    const mode = entryAt(path)?.mode
    fs.writeFileSync(this.#cleared(path), content, { flag: 'wx', mode })
  }

  /** Uses a copy-on-write clone if the file system supports it. */
  copy(from: string, path: string, time?: number): void {
    const place = this.#cleared(path)
    fs.copyFileSync(from, place, fs.constants.COPYFILE_EXCL | fs.constants.COPYFILE_FICLONE)
    if (time) fs.utimesSync(place, time / 1000, time / 1000)
  }

  /** Skips what cannot be read, such as a database's volume. A full disk still throws. */
  copyIfReadable(from: string, path: string, time: number): boolean {
    try {
      this.copy(from, path, time)
      return true
    } catch (error) {
      if (['EACCES', 'EPERM', 'ENOENT'].includes((error as NodeJS.ErrnoException).code ?? '')) return false
      throw error
    }
  }

  /** On Windows, junctions need no privileges but can only point to folders, so files are copied. */
  link(target: string, path: string): void {
    const place = this.#cleared(path)
    if (process.platform !== 'win32') fs.symlinkSync(relative(dirname(place), target) || '.', place)
    else if (entryAt(target)?.isFile()) fs.copyFileSync(target, place)
    else fs.symlinkSync(target, place, 'junction')
  }

  setTime(path: string, time: number): void {
    fs.lutimesSync(this.#checked(path), time / 1000, time / 1000)
  }

  /** Throws if `to` is a non-empty folder. */
  rename(from: string, to: string): void {
    fs.renameSync(this.#checked(from), this.#checked(to))
  }

  /** As `rename`, but into another `OwnFolder` on the same file system. */
  moveTo(other: OwnFolder, from: string, to: string): void {
    fs.renameSync(this.#checked(from), other.#checked(to))
  }

  /** Returns false if the deadline passed before everything was removed. */
  remove(path: string, deadline = Number.POSITIVE_INFINITY): boolean {
    return removeTree(this.#checked(path), deadline)
  }
}
