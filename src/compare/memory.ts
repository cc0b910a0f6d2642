import { oneLineMessage } from '../common/errors/error-info.ts'
import type { Target } from '../forks/protocol.ts'
import { isWorse, type Memory } from '../results/model.ts'
import type { Scored, Unpaired } from '../scoring/outcome.ts'
import { forkResources, forkSeries } from '../scoring/rounds/in-forks.ts'
import { measure } from '../scoring/rounds/round.ts'
import { scoringRule } from '../scoring/rounds/rules.ts'
import { observationsOf } from '../scoring/rounds/samples.ts'
import { leak } from '../scoring/warnings/leak.ts'
import type { Benchmark } from '../timing/benchmark.ts'
import type { Assignment } from '../timing/executor.ts'
import type { Observations } from '../timing/observations.ts'
import type { Matched } from './matching.ts'
import { memoryChange } from './memory-verdict.ts'
import { BaseError, blameBase } from './take-pairs.ts'

async function observeMemory(benchmark: Benchmark, target: Target, assignment: Assignment): Promise<Observations> {
  const series = forkSeries(benchmark, target, () => ({ ...assignment, memory: true, skipsCheck: true }))
  // The timing samples serve only as warm-up.
  await measure([series], { ...scoringRule, processes: () => 1, resamplesDisturbed: false }, forkResources(1))
  if (series.failure) throw series.failure.thrown
  return observationsOf(series)[0] as Observations
}

export const memoryOf = async (benchmark: Benchmark, target: Target, assignment: Assignment): Promise<Memory> =>
  (await observeMemory(benchmark, target, assignment)).memory as Memory

/** Which allocations V8 optimises away varies between processes, so a regression is measured a second time. */
export async function compareMemory(
  benchmark: Benchmark,
  { base, head }: Matched,
  assignment: Assignment,
  threshold: number,
) {
  async function measureBoth() {
    const before = await memoryOf(benchmark, base.target, assignment).catch(blameBase)
    const observed = await observeMemory(benchmark, head.target, assignment)
    return { change: memoryChange(before, observed.memory as Memory, threshold), head: observed }
  }
  const first = await measureBoth()
  if (!isWorse(first.change)) return first
  const second = await measureBoth()
  if (!isWorse(second.change)) second.change.verdict = 'unsure'
  return second
}

/** Adds both sides' memory figures to a compared score. `target` is the one that was scored. */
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
      const unpaired = `Memory could not be measured: ${oneLineMessage(error)}`
      pairing.memoryFailure = { unpaired, isNew: false, ofHead: !(error instanceof BaseError) }
    }
  } else if (!measured.memory) head = await observeMemory(benchmark, target, assignment)
  if (!head) return
  measured.memory = head.memory as Memory
  measured.warnings = [...measured.warnings.filter(({ code }) => code !== 'leak'), leak([head], [head]) ?? []].flat()
}
