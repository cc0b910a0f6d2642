import { join } from 'pathe'
import { hashOf } from '../../common/files/hash.ts'
import { jsonOf } from '../../common/files/paths.ts'
import { namesIn } from '../../common/files/walk.ts'
import { writeAtomically } from '../../common/files/write.ts'
import type { BenchmarkHistory } from '../../results/model.ts'

interface JournalData {
  /** A hash of everything that the measurements depend on. */
  key: string
  values: Record<string, unknown>
  soFar?: BenchmarkHistory
}

/** Each benchmark has its own. */
export class Journal {
  readonly #path: string
  readonly #data: JournalData

  constructor(folder: string, name: unknown, key: string) {
    this.#path = join(folder, `${hashOf(name)}.json`)
    const earlier = jsonOf<JournalData>(this.#path)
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
  namesIn(folder)
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) => jsonOf<JournalData>(join(folder, name))?.soFar ?? [])
