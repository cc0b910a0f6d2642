import type { Executor, SetupInfo, WarmUpState } from '../../timing/executor.ts'
import type { Failure, ForkRun, Resources, SamplingRule, Series } from './series.ts'

/** One process of a round. */
export class ForkSlot implements Pick<ForkRun, 'batches' | 'planned'> {
  readonly series: Series
  readonly forkIndex: number
  readonly executor: Executor
  setupInfo: SetupInfo | undefined
  /** The result of its latest warm-up stage. */
  warmUpState: WarmUpState | undefined
  batches: ForkRun['batches'] = []
  planned = 0
  /** A surplus process, which is never sampled. The flag is never cleared, since the process has missed its warm-up. */
  isSurplus = false
  readonly #signal: AbortSignal | undefined

  constructor(series: Series, forkIndex: number, signal: AbortSignal | undefined, pair?: object) {
    this.series = series
    this.forkIndex = forkIndex
    this.executor = series.start(forkIndex, pair)
    this.#signal = signal
  }

  /** How many batches it has taken, lead-in batches excluded. */
  get taken(): number {
    return this.batches.filter(({ isLeadIn }) => !isLeadIn).length
  }

  /** Records a failure on the series instead of throwing. After that, it skips all work for the series' processes. */
  async attempt<T>(during: Failure['during'], work: (executor: Executor) => Promise<T>): Promise<T | undefined> {
    try {
      this.#signal?.throwIfAborted()
      return this.series.failure ? undefined : await work(this.executor)
    } catch (thrown) {
      this.series.failure ??= { thrown, during }
      return undefined
    }
  }
}

export interface Round {
  slots: ForkSlot[]
  rule: SamplingRule
  resources: Resources
}

/** The slots that are still wanted. */
export function liveSlots({ slots, rule }: Round): ForkSlot[] {
  if (rule.isPaired && slots.some(({ series }) => series.failure)) return []
  for (const slot of slots) slot.isSurplus ||= slot.forkIndex >= rule.processes(slot.series)
  return slots.filter(({ series, isSurplus }) => !series.failure && !isSurplus)
}
