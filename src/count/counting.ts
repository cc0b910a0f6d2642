import { availableParallelism } from 'node:os'
import { differentResult } from '../compare/answers.ts'
import type { Paired } from '../compare/paired.ts'
import type { Matched, Sides } from '../compare/sides.ts'
import { JUDGED_BY_TIME } from '../compare/verdict.ts'
import type { Benchmark } from '../engine/benchmark.ts'
import { timesFirstCall } from '../engine/benchmark.ts'
import type { Observations } from '../engine/observations.ts'
import { gist } from '../errors/error-info.ts'
import type { Measurer, Scored, Targets, Turn } from '../run/outcome.ts'
import type { Scorer } from '../run/scorer.ts'
import { Together } from '../run/together.ts'
import type { NotFound } from '../sides/find-side.ts'
import { answersIn } from '../sides/trial-run.ts'
import type { Count } from './count.ts'
import { type Counted, countInstructions } from './counter.ts'
import { countUnreliable } from './unreliable.ts'

interface Counts extends Counted {
  /** With a git ref, where both sides have a reliable count. */
  base?: { match: Matched; count: Count; observed: Observations | undefined }
}

const NOT_ALONE = countUnreliable('It cannot run alone in a fresh process, so it has no count.')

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
  readonly #scorer: Scorer
  readonly #targets: Targets
  readonly #comparing: { sides: Sides; paired: Paired } | undefined
  readonly #scratch: string
  readonly #together = new Together<Counts>()

  constructor(scorer: Scorer, targets: Targets, scratch: string, comparing?: { sides: Sides; paired: Paired }) {
    this.#scratch = scratch
    this.#scorer = scorer
    this.#targets = targets
    this.#comparing = comparing
  }

  async measure(benchmark: Benchmark, turn: Turn): Promise<Scored> {
    const { value, durationMs } = await this.#together.take(benchmark, turn.inFile?.() ?? turn.members, (all) =>
      this.#countAll(all, turn),
    )
    const { count, observed, warning, base } = value
    const paired = this.#comparing?.paired
    const outcome = await (paired && !base ? paired : this.#scorer).measure(benchmark, turn)
    const { measured } = outcome
    // What cannot be timed alone has been counted on something else.
    const isShared = measured.warnings.some(({ code }) => code === 'shared-process')
    if (warning) measured.warnings.push(warning)
    if (isShared || (observed && this.#scorer.hasReadEarlier(benchmark, [observed]))) {
      if (!warning) measured.warnings.push(NOT_ALONE)
    } else if (count) Object.assign(measured, { instructions: count.instructions, instructionSpread: count.spread })
    const different =
      base &&
      differentResult([base.match.base.answers, base.observed?.answers], [base.match.head.answers, observed?.answers])
    if (different) measured.warnings.push(different)
    if (paired && base) outcome.pairing = await paired.byCounts(benchmark, measured, base.match, base.count)
    else if (outcome.pairing && 'caveats' in outcome.pairing) outcome.pairing.caveats.push(JUDGED_BY_TIME)
    return { ...outcome, durationMs: outcome.durationMs + durationMs }
  }

  async #countAll(all: readonly Benchmark[], { signal, progress }: Turn): Promise<Counts[]> {
    if (await this.#targets.reasonToFallBack(all[0] as Benchmark)) return all.map(() => ({ warning: NOT_ALONE }))
    let done = 0
    progress?.(`counting instructions, 0 of ${all.length}`)
    return inPool(all, this.#targets.loadsQuietly ? availableParallelism() : 1, async (benchmark) => {
      signal?.throwIfAborted()
      const counts = await this.#count(benchmark)
      progress?.(`counting instructions, ${++done} of ${all.length}`)
      return counts
    })
  }

  async #count(benchmark: Benchmark): Promise<Counts> {
    if (timesFirstCall(benchmark))
      return { warning: countUnreliable('It times a first call, and a count is of hot code.') }
    let counts: Counts
    let match: Matched | NotFound | undefined
    try {
      match = await this.#comparing?.sides.match(benchmark)
      counts = await countInstructions(
        this.#targets.current(benchmark),
        this.#scratch,
        match && 'head' in match ? answersIn(match.head) : undefined,
      )
    } catch (error) {
      // If the benchmark itself is at fault, timing it fails too.
      return { warning: countUnreliable(`It could not be counted (${gist(error)}).`) }
    }
    if (!match || 'unpaired' in match || counts.warning) return counts
    // Where the base has no count, the pairs say why, or judge by time.
    const { count, warning, observed } = await countInstructions(
      match.base.target,
      this.#scratch,
      answersIn(match.base),
    ).catch((): Counted => ({}))
    return count && !warning ? { ...counts, base: { match, count, observed } } : counts
  }
}
