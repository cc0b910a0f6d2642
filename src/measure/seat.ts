import type { Executor, Level, Opened } from '../engine/executor.ts'
import type { Failure, Rule, Run, Series, Venue } from './series.ts'

/** One process of a round. */
export class Seat implements Pick<Run, 'batches' | 'planned'> {
  readonly series: Series
  readonly lane: number
  readonly executor: Executor
  opened: Opened | undefined
  /** How its warm-up stands. */
  level: Level | undefined
  batches: Run['batches'] = []
  planned = 0
  /** The rule has wanted fewer processes at some time. It has then missed its warm-up, and stays out. */
  isDismissed = false
  readonly #signal: AbortSignal | undefined

  constructor(series: Series, lane: number, signal: AbortSignal | undefined) {
    this.series = series
    this.lane = lane
    this.executor = series.start(lane)
    this.#signal = signal
  }

  /** How many of its batches did not lead in. */
  get taken(): number {
    return this.batches.filter(({ leadsIn }) => !leadsIn).length
  }

  /** A failure stays with the benchmark, whose processes are then asked nothing more. */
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
  seats: Seat[]
  rule: Rule
  venue: Venue
}

/** The seats that are still wanted. */
export function liveSeats({ seats, rule }: Round): Seat[] {
  if (rule.inStep && seats.some(({ series }) => series.failure)) return []
  for (const seat of seats) seat.isDismissed ||= seat.lane >= rule.processes(seat.series)
  return seats.filter(({ series, isDismissed }) => !series.failure && !isDismissed)
}
