// One pair of processes, with the base's and the head's code, which take turns.

import { lowestRatio } from '../engine/machine/calm-ratio.ts'
import type { Observations } from '../engine/observations.ts'
import type { Assignment } from '../engine/session.ts'
import type { BenchmarkProcess, ProcessOptions } from '../process/fresh-process.ts'
import type { Opened } from '../process/protocol.ts'
import type { PairCosts } from '../run/outcome.ts'
import { clamp, mean } from '../stats/basics.ts'
import { shareCore, usesOneThread } from './affinity.ts'
import { pairCosts, type Round } from './pair-costs.ts'

/** One side runs this long before the other does: too short for the machine to change, and long enough to hide the switch. */
const SLICE_NS = 2e6
/** A slice is longer where that lets it hold its share of the garbage collections. */
const LONGEST_SLICE_NS = 6e6
/**
 * How long each side is sampled for. Within these bounds it makes enough calls to meet a cost as rare as one in 32,768.
 * Starting a pair takes several times the least, so shorter sampling would cost more in further pairs than it saves.
 */
const SAMPLING_NS = { least: 8e7, most: 2e8 }
const RARE_CALLS = 2 ** 15
const MIN_ROUNDS = 4
const ORDER = ['base', 'head'] as const
const SLICES_TO_SEE_THREADS = 4

/** The base has failed. That is no fault of the head's code. */
export class BaseError extends Error {}

export interface Both<T> {
  base: T
  head: T
}

export interface PairSettings {
  start(side: keyof Both<unknown>, options: ProcessOptions): BenchmarkProcess
  assignments: Both<Assignment>
  /** The pairs that have run. */
  earlier: Pair[]
  /** Whether to look for rare costs, which takes longer. */
  thorough: boolean
  /** With it, the processes need no watchdog. */
  lifetimeMs?: number | undefined
}

/** What the first pair settles for all. */
export interface Slicing {
  calls: number
  /** Nanoseconds for a slice of the slower side. */
  ns: number
  oneThread: boolean
}

export interface Pair extends Both<Observations> {
  costs: PairCosts
  slicing: Slicing
  pinned: boolean
}

async function planSlices(processes: BenchmarkProcess[], opened: Opened[]): Promise<Slicing> {
  const wall = Math.max(...opened.map(({ estimate }) => estimate.wall))
  const period = Math.max(...opened.map(({ estimate }) => estimate.collectionPeriod ?? 0))
  const sliceNs = clamp(2 * period, SLICE_NS, LONGEST_SLICE_NS)
  const calls = Math.max(Math.round(sliceNs / wall), ...opened.map(({ leastBatch }) => leastBatch))
  const trial = calls * wall > LONGEST_SLICE_NS ? calls : SLICES_TO_SEE_THREADS * calls
  let oneThread = true
  for (const process of processes) {
    const isSingle = () => usesOneThread(process.pid, () => process.calls.time(trial))
    // A compiler may still have been at work the first time.
    oneThread &&= (await isSingle()) || (await isSingle())
  }
  return { calls, ns: calls * wall, oneThread }
}

/** Slices in the order base, head, head, base, so that steady drift cancels, and neither always finds the other's caches. */
async function takeTurns(
  sides: Both<BenchmarkProcess>,
  { calls, ns }: Slicing,
  thorough: boolean,
  baseFirst: boolean,
): Promise<Round[]> {
  const wanted = clamp(thorough ? (RARE_CALLS / calls) * ns : 0, SAMPLING_NS.least, SAMPLING_NS.most)
  const size = { outer: Math.max(MIN_ROUNDS, 2 * Math.ceil(wanted / ns / 2)), inner: calls }
  const rounds: Round[] = []
  while (rounds.length < size.outer) {
    const order = (rounds.length % 2 === 0) === baseFirst ? ORDER : ORDER.toReversed()
    const round = {} as Round
    for (const side of order) round[side] = await sides[side].calls.takeSample(size)
    rounds.push(round)
  }
  return rounds
}

/** Like `Promise.all`, but both have settled before either failure is thrown, and the head's comes first. */
async function both<T>(
  sides: Both<BenchmarkProcess>,
  work: (process: BenchmarkProcess, side: keyof Round) => Promise<T>,
): Promise<Both<T>> {
  const [base, head] = [work(sides.base, 'base'), work(sides.head, 'head')]
  await Promise.allSettled([base, head])
  return { head: await head, base: await base }
}

export async function runPair({ start, assignments, earlier, thorough, lifetimeMs }: PairSettings): Promise<Pair> {
  const turn = earlier.length
  const sides = { base: start('base', { lifetimeMs }), head: start('head', { lifetimeMs, echo: turn === 0 }) }
  const { base, head } = sides
  try {
    const opened = await both(sides, async (process, side) => {
      await process.load()
      return process.calls.open({
        ...assignments[side],
        index: turn,
        calmRatio: lowestRatio(...earlier.map((pair) => pair[side].calmRatio)),
        settledAfter: earlier[0]?.[side].settledAfter,
      })
    })
    const slicing = earlier[0]?.slicing ?? (await planSlices([base, head], [opened.base, opened.head]))
    const pinned = slicing.oneThread && (await shareCore([base.pid, head.pid], Math.floor(turn / 2)))
    const costs = pairCosts(await takeTurns(sides, slicing, thorough, turn % 2 === 0), slicing.oneThread)
    // One at a time, since each may time an empty loop.
    const observed = { base: await base.calls.conclude(), head: await head.calls.conclude() }
    await both(sides, (process) => process.close())
    return { ...observed, costs, slicing, pinned }
  } catch (error) {
    throw error === base.failure ? new BaseError((error as Error).message, { cause: error }) : error
  } finally {
    await both(sides, (process) => process.end())
  }
}

/** A pair for a benchmark of the first call, which slices would never show. One process follows the other. */
export const runColdPair: typeof runPair = async ({ start, assignments, earlier, lifetimeMs }) => {
  const index = earlier.length
  const observed = {} as Both<Observations>
  for (const side of index % 2 ? ORDER : ORDER.toReversed()) {
    const process = start(side, { lifetimeMs })
    try {
      observed[side] = await process.use(() => process.calls.observe({ ...assignments[side], index: index + 1 }))
    } catch (error) {
      throw side === 'base' ? new BaseError((error as Error).message, { cause: error }) : error
    }
  }
  const costOf = ({ samples }: Observations) => Math.max(mean(samples), 1)
  const costs = { base: costOf(observed.base), head: costOf(observed.head) }
  return { ...observed, costs, slicing: { calls: 1, ns: costs.head, oneThread: false }, pinned: false }
}
