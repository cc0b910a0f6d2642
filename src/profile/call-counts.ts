// Finds the project's functions that the body calls more often in the head than in the base.
import { Fork } from '../forks/fork.ts'
import type { Target } from '../forks/protocol.ts'
import type { CallCount } from '../forks/recording/coverage.ts'
import type { CallGain } from '../results/model.ts'
import { groupBy } from '../results/sections.ts'
import { rounded } from '../results/summarise.ts'
import { sum } from '../stats/basics.ts'
import { MAX_GAINS } from './gains.ts'
import type { ProfileData } from './profile-data.ts'

/** The counts for `calls` calls of the body. A function that ran only before those has a count of 0. */
export async function countCalls(target: Target, calls: number): Promise<CallCount[]> {
  // Optimised code does not count its calls. Both sides draw the same random numbers.
  const child = new Fork(target, { execArgv: ['--no-opt', '--no-maglev'], seed: 1 })
  // This starts the counting. If it fails, so does `load`, which reports the error.
  await child.calls.callCounts().catch(() => {})
  return child.use(async () => {
    const { minBatch } = await child.open({ timesOnly: true })
    // The first call may do one-off initialisation, so it is not counted.
    await child.sample({ calls: minBatch, count: 1 })
    const earlier = await child.calls.callCounts()
    await child.sample({ calls, count: 1 })
    return [...(await child.calls.callCounts()), ...earlier.map((one) => ({ ...one, count: 0 }))]
  })
}

type Side = { counts: CallCount[]; frames: ProfileData['frames'] }

/** One entry for each text in each file. Functions with the same text cannot be told apart between two versions. */
function byText({ counts, frames }: Side) {
  const placed = counts.map((one) => ({ ...one, place: frames.place(frames.original(one.id, one.line, one.column)) }))
  return Array.from(groupBy(placed, ({ place, text }) => `${place?.file} ${text}`).values(), (alike) => ({
    ...(alike[0] as (typeof placed)[number]),
    count: sum(alike.map(({ count }) => count)),
  }))
}

/** The functions in both sides that each call of the body calls at least once more, and by over `factor`. Largest increase first. */
export function callGains(base: Side, head: Side, calls: number, factor: number): CallGain[] {
  const before = groupBy(byText(base), ({ place }) => place?.file)
  const gains = byText(head).flatMap((now) => {
    const inFile = before.get(now.place?.file) ?? []
    const namesakes = inFile.filter(({ name }) => name && name === now.name)
    // The text comes first: a function that is wrapped, as in `memo`, has another name or none.
    const was = inFile.find(({ text }) => text === now.text) ?? (namesakes.length === 1 ? namesakes[0] : undefined)
    if (!was || now.count <= was.count * factor || now.count - was.count < calls) return []
    const name = now.name || was.name || '(anonymous)'
    return { name, old: rounded(was.count / calls), new: rounded(now.count / calls), place: now.place }
  })
  return gains.sort((a, b) => b.new - b.old - (a.new - a.old)).slice(0, MAX_GAINS)
}
