// The calls that a parent can make on one benchmark, whether the fork is a process or a page.
import { toError } from '../api/errors.ts'
import type { Benchmark } from '../timing/benchmark.ts'
import type { Executor } from '../timing/executor.ts'
import type { TimedLoop } from '../timing/loop/timed-loop.ts'
import { realClock } from '../timing/machine/clock.ts'
import { guardProcess, Session } from '../timing/session.ts'

let unguard = () => {}

/** For a page that goes on to other work once a benchmark has closed. */
export const removeGuards = (): void => unguard()

/** Runs batches of `calls` calls for `ms`, and at least one. */
export async function runFor(loop: TimedLoop, calls: number, ms: number): Promise<void> {
  const end = realClock.now() + ms
  do await loop.time(calls)
  while (realClock.now() < end)
}

/** `benchmark` returns the benchmark to open. */
export function sessionCalls(benchmark: () => Benchmark) {
  let session: Session
  /** Ensures that every error points to a location in the user's code. */
  const placed = <T>(work: Promise<T>) => work.catch((thrown) => Promise.reject(toError(thrown, benchmark().site)))
  const executor: Omit<Executor, 'load'> = {
    async open(assignment) {
      unguard()
      unguard = guardProcess()
      session = new Session(benchmark())
      return placed(session.open(assignment))
    },
    warmUp: (stage) => placed(session.warmUp(stage)),
    sample: (turn) => placed(session.sample(turn)),
    inspect: () => placed(session.inspect()),
    close: () => placed(session?.close() ?? Promise.resolve()),
  }
  return {
    ...executor,
    lastAnswers: () => session.answers(false),
    /** Runs `work` within the benchmark's time limit. */
    step: <T>(work: (loop: TimedLoop) => Promise<T>) => placed(session.step(() => work(session.loop))),
  }
}
