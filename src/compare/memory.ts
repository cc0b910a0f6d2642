import type { Benchmark } from '../engine/benchmark.ts'
import type { Assignment } from '../engine/executor.ts'
import type { Observations } from '../engine/observations.ts'
import { gist } from '../errors/error-info.ts'
import { freshSeries, freshVenue } from '../measure/fresh.ts'
import { measure } from '../measure/round.ts'
import { scoring } from '../measure/rules.ts'
import { observationsOf } from '../measure/samples.ts'
import type { Target } from '../process/fresh-process.ts'
import { isWorse, type Memory } from '../results/model.ts'
import type { Scored, Unpaired } from '../run/outcome.ts'
import { leak } from '../warnings/leak.ts'
import { memoryChange } from './memory-verdict.ts'
import type { Matched } from './sides.ts'
import { BaseError } from './take-pairs.ts'

async function observeMemory(benchmark: Benchmark, target: Target, assignment: Assignment): Promise<Observations> {
  const series = freshSeries(benchmark, target, () => ({ ...assignment, memory: true, skipsCheck: true }))
  // Its samples only serve to warm the body up.
  await measure([series], { ...scoring, processes: () => 1, waitsForCalm: false }, freshVenue(1))
  if (series.failure) throw series.failure.thrown
  return observationsOf(series)[0] as Observations
}

export const memoryOf = async (benchmark: Benchmark, target: Target, assignment: Assignment): Promise<Memory> =>
  (await observeMemory(benchmark, target, assignment)).memory as Memory

/** V8 does not optimise allocations away alike in every process, so a change for the worse is measured again. */
export async function compareMemory(
  benchmark: Benchmark,
  { base, head }: Matched,
  assignment: Assignment,
  threshold: number,
) {
  const round = async () => ({
    base: await memoryOf(benchmark, base.target, assignment).catch((error) =>
      Promise.reject(new BaseError(gist(error))),
    ),
    head: await observeMemory(benchmark, head.target, assignment),
  })
  const changeIn = (sides: Awaited<ReturnType<typeof round>>) =>
    memoryChange(sides.base, sides.head.memory as Memory, threshold)
  const first = await round()
  if (!isWorse(changeIn(first))) return { change: changeIn(first), head: first.head }
  const second = await round()
  const change = changeIn(second)
  return { change: isWorse(change) ? change : { ...change, verdict: 'unsure' as const }, head: second.head }
}

/** Adds both sides' memory to a score that has been compared. `target` is what gave the score. */
export async function addMemoryChange(
  benchmark: Benchmark,
  scored: Scored,
  match: Matched | Unpaired,
  target: Target,
  assignment: Assignment,
  threshold: number,
): Promise<void> {
  const { pairing, measured } = scored
  let head: Observations | undefined
  if (pairing && !('unpaired' in pairing) && !('unpaired' in match)) {
    try {
      const compared = await compareMemory(benchmark, match, assignment, threshold)
      pairing.memory = compared.change
      head = compared.head
    } catch (error) {
      const unpaired = `Memory could not be measured: ${gist(error)}`
      pairing.memoryFailure = { unpaired, isNew: false, ofHead: !(error instanceof BaseError) }
    }
  } else if (!measured.memory) head = await observeMemory(benchmark, target, assignment)
  if (!head) return
  measured.memory = head.memory as Memory
  measured.warnings = [...measured.warnings.filter(({ code }) => code !== 'leak'), leak([head], [head]) ?? []].flat()
}
