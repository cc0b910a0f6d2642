import type { Benchmark } from '../engine/benchmark.ts'
import { LeftOut, type Measurer, type Scored, type Turn } from '../run/outcome.ts'
import { withUserPaths } from '../sides/side.ts'
import { NoHead, type Sides } from './sides.ts'

/** Wraps the measurer of a comparison. It leaves out the files that `--changed` allows, and lists the benchmarks that are gone. */
export class Gate implements Measurer {
  readonly #measurer: Measurer
  readonly #sides: Sides
  readonly #listsGoneFiles: boolean
  #isUnchanged: Promise<boolean> | undefined
  #hasListed = false

  constructor(measurer: Measurer, sides: Sides, listsGoneFiles: boolean) {
    this.#measurer = measurer
    this.#sides = sides
    this.#listsGoneFiles = listsGoneFiles
  }

  async measure(benchmark: Benchmark, turn: Turn): Promise<Scored> {
    const { scratch } = this.#sides.comparing.base
    try {
      return withUserPaths(await this.#measure(benchmark, turn), scratch)
    } catch (error) {
      throw withUserPaths(error, scratch)
    }
  }

  async #measure(benchmark: Benchmark, turn: Turn): Promise<Scored> {
    const { onlyChanged, head } = this.#sides.comparing
    // Vitest 5's fixture declares its benchmarks only as its tests run, so those of a file are never all known.
    const all = turn.inFile?.()
    if (onlyChanged && all) this.#isUnchanged ??= this.#sides.areUnchanged(all, turn.progress)
    if (await this.#isUnchanged) throw new LeftOut({ unchanged: true, missing: await this.#missing(benchmark, turn) })
    await this.#sides.match(benchmark, turn.progress).catch((error) => {
      throw error instanceof NoHead && error.isAbsent ? new LeftOut({}) : error
    })
    const outcome = await this.#measurer.measure(benchmark, turn)
    if (!head.today && !outcome.measured.forks)
      throw new Error(`It cannot run alone in a fresh process, so it cannot run on ${head.name}.`)
    return { ...outcome, missing: await this.#missing(benchmark, turn) }
  }

  async #missing(benchmark: Benchmark, { inFile }: Turn) {
    if (this.#hasListed || !inFile || !this.#sides.comparing.head.today) return undefined
    this.#hasListed = true
    return this.#sides.missing(benchmark, this.#listsGoneFiles)
  }
}
