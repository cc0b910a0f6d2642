// Keeps the last few sides that have been installed or built, in the repository's git folder.

import { createHash } from 'node:crypto'
import { existsSync, readdirSync, statSync } from 'node:fs'
import { join } from 'pathe'
import { OwnFolder } from '../../files/own-folder.ts'
import { within } from '../../files/paths.ts'
import { gitFolderOf } from './check-out.ts'
import { mirror } from './mirror.ts'
import { filesOfRun, type Side } from './side.ts'

const KEPT = 4

export const hashOf = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16)

/** Links keep their place within the tree. Those that lead out of it must lead to the same place from anywhere. */
function copyTree(own: OwnFolder, from: string, to: string): void {
  mirror(own, from, to, {
    mayLink: (path) => path.slice(from.length).includes('/node_modules/'),
    retarget(target) {
      const inside = within(from, target)
      return inside === undefined ? target : join(to, inside)
    },
    skips: (path) => path.endsWith('/.git'),
  })
}

export class SideCache {
  readonly #root: string
  readonly #entry: string
  readonly #side: Side

  /** `inputs` are what the result depends on, besides the commit. An install may write its own path into its files. */
  constructor(side: Side, inputs: unknown) {
    this.#side = side
    this.#root = join(gitFolderOf(side.repository), 'benchmark-runner/cache')
    this.#entry = join(
      this.#root,
      hashOf(side.sha, side.folder, process.version, process.arch, side.env.NODE_ENV, inputs),
    )
  }

  /** Replaces the side's files with those in the cache, if it has them. */
  restore(): boolean {
    const { folder } = this.#side
    if (!existsSync(this.#entry)) return false
    new OwnFolder(this.#root).setTime(this.#entry, Date.now())
    const own = filesOfRun(this.#side)
    for (const name of readdirSync(folder)) if (name !== '.git') own.remove(join(folder, name))
    copyTree(own, this.#entry, folder)
    return true
  }

  store(): void {
    const draft = `${this.#entry}.${process.pid}`
    const own = new OwnFolder(this.#root)
    try {
      copyTree(own, this.#side.folder, draft)
      own.rename(draft, this.#entry)
      const entries = readdirSync(this.#root).map((name) => join(this.#root, name))
      const newestFirst = entries.sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs)
      for (const entry of newestFirst.slice(KEPT)) own.remove(entry)
    } catch {
      // Without the cache, the next run only takes longer.
      own.remove(draft)
    }
  }
}
