// Saves the measurements of `history` to disk as it goes, so that an interrupted run can be reported and resumed.
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'pathe'
import { hashOf } from '../../common/files/hash.ts'
import { textOf } from '../../common/files/paths.ts'
import { writeAtomically } from '../../common/files/write.ts'
import type { BenchmarkHistory } from '../../results/model.ts'

interface JournalData {
  /** A hash of everything that the measurements depend on. */
  key: string
  values: Record<string, unknown>
  soFar?: BenchmarkHistory
}

function read(path: string): JournalData | undefined {
  try {
    return JSON.parse(textOf(path) ?? '')
  } catch {
    return undefined
  }
}

/** Each benchmark has its own. */
export class Journal {
  readonly #path: string
  readonly #data: JournalData

  constructor(folder: string, name: unknown, key: string) {
    this.#path = join(folder, `${hashOf(name)}.json`)
    const earlier = read(this.#path)
    this.#data = earlier?.key === key && earlier.values ? earlier : { key, values: {} }
  }

  /** Memoises `find`. Undefined is never stored, since the interruption itself may have caused the failure. */
  async remember<T>(name: unknown[], find: () => Promise<T>): Promise<T> {
    const { values } = this.#data
    values[name.join(' ')] ??= await find()
    return values[name.join(' ')] as T
  }

  save(soFar: BenchmarkHistory): void {
    writeAtomically(this.#path, JSON.stringify({ ...this.#data, soFar }))
  }
}

/** Each benchmark's history as it was last saved. */
export const readJournals = (folder: string): BenchmarkHistory[] =>
  (existsSync(folder) ? readdirSync(folder) : []).flatMap(
    (name) => (name.endsWith('.json') && read(join(folder, name))?.soFar) || [],
  )
