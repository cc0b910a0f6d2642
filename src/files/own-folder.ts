// Every write and delete of a side goes through here, and none reaches beyond the scratch folder or the cache.
import * as fs from 'node:fs'
import { dirname, relative, resolve } from 'pathe'
import { destinationOf } from './paths.ts'
import { entryAt } from './walk.ts'

/** A write or a delete would have left the folder. Nothing has been changed. */
export class OutOfBounds extends Error {
  override name = 'OutOfBounds'
}

/** Follows no link. Gives false where it has stopped at the deadline. */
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

/** A folder that holds nothing of the user's. A file is replaced and never written into, since it may be a link of either kind. */
export class OwnFolder {
  readonly root: string

  constructor(root: string) {
    this.root = destinationOf(resolve(root))
  }

  /** The real place of `path`, with its last part left as it is. Throws where that is outside the folder. */
  #checked(path: string): string {
    const whole = resolve(path)
    const cut = whole.lastIndexOf('/')
    const place = destinationOf(whole.slice(0, cut + 1)).replace(/\/$/, '') + whole.slice(cut)
    if (!`${place}/`.startsWith(this.root.replace(/\/?$/, '/')))
      throw new OutOfBounds(`Refused to change ${place}, which is outside ${this.root}.`)
    return place
  }

  /** The same, with its folder made and nothing at the place itself. */
  #cleared(path: string): string {
    const place = this.#checked(path)
    if (entryAt(place)) removeTree(place, Number.POSITIVE_INFINITY)
    else if (!fs.existsSync(dirname(place))) fs.mkdirSync(dirname(place), { recursive: true })
    return place
  }

  /** Gives its real path, for a program that is to write there. */
  makeFolder(path: string): string {
    const place = this.#checked(destinationOf(resolve(path)))
    fs.mkdirSync(place, { recursive: true })
    return place
  }

  /** `time` is when the file is to seem last changed, in milliseconds. */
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

  /** A clone, where the file system has those. */
  copy(from: string, path: string, time?: number): void {
    const place = this.#cleared(path)
    fs.copyFileSync(from, place, fs.constants.COPYFILE_EXCL | fs.constants.COPYFILE_FICLONE)
    if (time) fs.utimesSync(place, time / 1000, time / 1000)
  }

  /** What cannot be read, such as a database's volume, is passed over. A full disk is an error. */
  copyIfReadable(from: string, path: string, time: number): boolean {
    try {
      this.copy(from, path, time)
      return true
    } catch (error) {
      if (['EACCES', 'EPERM', 'ENOENT'].includes((error as NodeJS.ErrnoException).code ?? '')) return false
      throw error
    }
  }

  /** Windows' junctions need no rights, and lead only to folders. */
  link(target: string, path: string): void {
    const place = this.#cleared(path)
    if (process.platform !== 'win32') fs.symlinkSync(relative(dirname(place), target) || '.', place)
    else if (entryAt(target)?.isFile()) fs.copyFileSync(target, place)
    else fs.symlinkSync(target, place, 'junction')
  }

  setTime(path: string, time: number): void {
    fs.lutimesSync(this.#checked(path), time / 1000, time / 1000)
  }

  /** Throws where `to` is a folder that holds anything. */
  rename(from: string, to: string): void {
    fs.renameSync(this.#checked(from), this.#checked(to))
  }

  /** The same into another such folder, on the same file system. */
  moveTo(other: OwnFolder, from: string, to: string): void {
    fs.renameSync(this.#checked(from), other.#checked(to))
  }

  /** Gives false where something is left at the deadline. */
  remove(path: string, deadline = Number.POSITIVE_INFINITY): boolean {
    return removeTree(this.#checked(path), deadline)
  }
}
