// What `history` has measured so far, kept on disk so that a run which is cut short can be reported, and taken up again.
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'pathe'
import { hashOf } from '../files/hash.ts'
import { textOf } from '../files/paths.ts'
import { writeAtomically } from '../files/write.ts'
import type { BenchmarkHistory } from '../results/history.ts'

interface Pages {
  /** Stands for what the measurements depend on. */
  key: string
  values: Record<string, unknown>
  soFar?: BenchmarkHistory
}

function read(path: string): Pages | undefined {
  try {
    return JSON.parse(textOf(path) ?? '')
  } catch {
    return undefined
  }
}

/** One benchmark's. */
export class Journal {
  readonly #path: string
  readonly #pages: Pages

  constructor(folder: string, name: unknown, key: string) {
    this.#path = join(folder, `${hashOf(name)}.json`)
    const earlier = read(this.#path)
    this.#pages = earlier?.key === key && earlier.values ? earlier : { key, values: {} }
  }

  /** Undefined is never kept: a failure may be the interruption's own doing. */
  async remember<T>(name: unknown[], find: () => Promise<T>): Promise<T> {
    const { values } = this.#pages
    values[name.join(' ')] ??= await find()
    return values[name.join(' ')] as T
  }

  save(soFar: BenchmarkHistory): void {
    writeAtomically(this.#path, JSON.stringify({ ...this.#pages, soFar }))
  }
}

/** What each benchmark's search had found when it last wrote. */
export const readJournals = (folder: string): BenchmarkHistory[] =>
  (existsSync(folder) ? readdirSync(folder) : []).flatMap(
    (name) => (name.endsWith('.json') && read(join(folder, name))?.soFar) || [],
  )
