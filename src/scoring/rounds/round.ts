// In a round, some processes load and warm up concurrently, then run one at a time in turns of some milliseconds.
import pLimit from 'p-limit'
import { ForkSlot, liveSlots, type Round } from './fork-slot.ts'
import { prepare } from './prepare.ts'
import type { ForkRun, Resources, SamplingRule, Series } from './series.ts'
import { resampleDisturbed, takePlannedTurns, updateProbeLimit } from './turns.ts'

/** One process that is to be started. */
type Wanted = [series: Series, forkIndex: number]

async function start(wanted: Wanted[], { slots, rule, resources }: Round): Promise<void> {
  const limited = pLimit(resources.concurrency)
  const pairs = new Map(wanted.map(([, forkIndex]) => [forkIndex, rule.isPaired ? {} : undefined]))
  const open = async ([series, forkIndex]: Wanted) => {
    if (series.failure) return
    const slot = new ForkSlot(series, forkIndex, resources.signal, pairs.get(forkIndex))
    slots.push(slot)
    await slot.attempt('loading', (executor) => executor.load())
    slot.setupInfo = await slot.attempt('warming up', (executor) => executor.open(series.assignmentFor(forkIndex)))
  }
  await Promise.all(wanted.map((one) => limited(() => open(one))))
}

async function close({ slots, resources }: Round): Promise<void> {
  const limited = pLimit(resources.concurrency)
  const closeOne = ({ executor, series }: ForkSlot) =>
    limited(() => executor.close()).catch((thrown) => {
      series.failure ??= { thrown, during: 'sampling' }
    })
  await Promise.all(slots.map(closeOne))
}

async function runRound(wanted: Wanted[], rule: SamplingRule, resources: Resources): Promise<void> {
  const round: Round = { slots: [], rule, resources }
  const startedAt = resources.now()
  const runs = new Map<ForkSlot, ForkRun>()
  try {
    await start(wanted, round)
    await prepare(round)
    const unpinned = !(await takePlannedTurns(round))
    updateProbeLimit(round)
    if (rule.resamplesDisturbed) await resampleDisturbed(round)
    // One at a time, since each may time an empty loop.
    for (const slot of liveSlots(round)) {
      const diagnostics = await slot.attempt('sampling', (executor) => executor.inspect())
      if (diagnostics) runs.set(slot, { batches: slot.batches, planned: slot.planned, diagnostics, unpinned })
    }
  } finally {
    await close(round)
  }
  for (const [{ series }, run] of runs) series.runs.push(run)
  for (const { series } of round.slots) series.durationMs += (resources.now() - startedAt) / round.slots.length
}

/** The forks that have yet to run, grouped by their index. The order of the series alternates, to cancel drift. */
function remainingForks(all: readonly Series[], rule: SamplingRule): Wanted[][] {
  const working = all.filter(({ failure }) => !failure)
  if (rule.isPaired && working.length < all.length) return []
  const byForkIndex: Wanted[][] = []
  for (let forkIndex = 0; working.some((series) => forkIndex < rule.processes(series)); forkIndex++) {
    const due = working.filter((series) => forkIndex >= series.runs.length && forkIndex < rule.processes(series))
    if (forkIndex % 2 === 1) due.reverse()
    if (due.length > 0) byForkIndex.push(due.map((series) => [series, forkIndex]))
  }
  return byForkIndex
}

/** Runs rounds until each series has the processes that the rule wants, or has failed. */
export async function measure(all: readonly Series[], rule: SamplingRule, resources: Resources): Promise<void> {
  for (let remaining = remainingForks(all, rule); remaining.length > 0; remaining = remainingForks(all, rule)) {
    // Forks with the same index are compared with each other, so they share a round whenever they fit into one.
    const largest = Math.max(...remaining.map(({ length }) => length))
    const fitting = Math.max(1, Math.floor(resources.maxProcesses / largest))
    const wanted = remaining.slice(0, fitting).flat()
    await runRound(rule.isPaired ? wanted : wanted.slice(0, resources.maxProcesses), rule, resources)
  }
}
