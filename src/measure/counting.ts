import { availableParallelism } from 'node:os'
import type { RefTree } from '../compare/ref-tree.ts'
import type { Declaration } from '../declare/declaration.ts'
import { type Defaults, timesFirstCall } from '../declare/job.ts'
import { firstLine } from '../results/error-info.ts'
import { countUnreliable } from '../warnings/count-unreliable.ts'
import { type Counted, countInstructions } from './counter.ts'
import { Batches, type Findings, type Measurer, type Targets, type Turn } from './measurer.ts'
import { type OldSide, withOldSide } from './old-side.ts'
import { OldSideError } from './pair.ts'
import type { Paired } from './paired.ts'

interface Counts extends Counted {
  /** With a git ref, where its side could be counted. */
  old?: OldSide<Counted>
}

async function inPool<T, R>(items: readonly T[], size: number, work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = []
  const queue = items.entries()
  const worker = async () => {
    for (const [index, item] of queue) results[index] = await work(item)
  }
  await Promise.all(Array.from({ length: size }, worker))
  return results
}

/** Adds instructions per call to the score. A file is counted before any of it is timed, on every core. */
export class Counting implements Measurer {
  readonly #scorer: Measurer
  readonly #defaults: Defaults
  readonly #targets: Targets
  readonly #comparing: { ref: RefTree; paired: Paired } | undefined
  readonly #batches = new Batches<Counts>()

  constructor(scorer: Measurer, defaults: Defaults, targets: Targets, comparing?: { ref: RefTree; paired: Paired }) {
    this.#scorer = scorer
    this.#defaults = defaults
    this.#targets = targets
    this.#comparing = comparing
  }

  async measure(declaration: Declaration, turn: Turn): Promise<Findings> {
    const { outcome, durationMs } = await this.#batches.take(declaration, turn.inFile?.() ?? turn.members, (all) =>
      this.#countAll(all, turn),
    )
    const { count, warning, old } = outcome
    const byCounts = count && !warning && old?.outcome.count && !old.outcome.warning
    const findings = await (this.#comparing && !byCounts ? this.#comparing.paired : this.#scorer).measure(
      declaration,
      turn,
    )
    const { measured } = findings
    // What cannot be timed alone has been counted on something else.
    const isAlone = !measured.warnings.some(({ code }) => code === 'shared-process')
    if (count && isAlone) Object.assign(measured, { instructions: count.instructions, instructionSpread: count.spread })
    if (warning || !isAlone)
      measured.warnings.push(warning ?? countUnreliable('It cannot run alone in a fresh process, so it has no count.'))
    if (this.#comparing && byCounts && old?.outcome.count)
      findings.pairing = await this.#comparing.paired.byCounts(declaration, measured, {
        ...old,
        outcome: old.outcome.count,
      })
    return { ...findings, durationMs: findings.durationMs + durationMs }
  }

  async #countAll(all: readonly Declaration[], { signal, progress }: Turn): Promise<Counts[]> {
    if (this.#targets.obstacle()) return all.map(() => ({}))
    let done = 0
    progress?.(`counting instructions, 0 of ${all.length}`)
    return inPool(all, this.#targets.loadsQuietly ? availableParallelism() : 1, async (declaration) => {
      signal?.throwIfAborted()
      const counts = await this.#count(declaration)
      progress?.(`counting instructions, ${++done} of ${all.length}`)
      return counts
    })
  }

  async #count(declaration: Declaration): Promise<Counts> {
    if (timesFirstCall(declaration, this.#defaults))
      return { warning: countUnreliable('It times a first call, and a count is of hot code.') }
    let counts: Counts
    try {
      counts = await countInstructions(this.#targets.current(declaration))
    } catch (error) {
      // If the benchmark itself is at fault, timing it fails too.
      return { warning: countUnreliable(`It could not be counted (${firstLine(error)}).`) }
    }
    if (!this.#comparing || counts.warning) return counts
    const old = await withOldSide(declaration, this.#targets, this.#comparing.ref, (target) =>
      countInstructions(target).catch((error) => {
        throw new OldSideError(firstLine(error), { cause: error })
      }),
    )
    return 'unpaired' in old ? counts : { ...counts, old }
  }
}
