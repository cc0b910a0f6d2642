import type { GCProfiler } from 'node:v8'
import type { Memory } from '../../results/model.ts'
import { rounded } from '../../results/summarise.ts'
import { clamp, median, sum } from '../../stats/basics.ts'
import { type Observer, TimedLoop } from '../loop/timed-loop.ts'
import { NS_PER_MS } from '../machine/clock.ts'
import { builtin, isNode } from '../machine/platform.ts'
import { collector } from '../machine/v8-heap.ts'
import { leakedBytesOf, resultBytesOf } from './live-heap.ts'

const ROUNDS = 5
const ROUND_NS = 3e7
const MAX_CALLS = 2 ** 24
/** GC statistics omit freed shared buffers, so those are measured over too few calls to trigger a GC. */
const SHARED_BUFFER_CALLS = 8
/** The probe's own allocation varies by a few boxed numbers; less than this per reading counts as nothing. */
const PROBE_JITTER_BYTES = 96

type V8 = typeof import('node:v8')

/** Adds up what the timed batches allocate, including what collections have freed meanwhile. */
class AllocationProbe implements Observer {
  heapBytes: number[] = []
  /** Array buffers, and whatever else V8 knows native objects to hold. */
  externalBytes = 0
  sharedBytes = 0
  pauses: number[] = []
  readonly #v8: V8
  #profiler!: GCProfiler
  #buffersBefore = 0
  #start!: ReturnType<V8['getHeapStatistics']>

  constructor(v8: V8) {
    this.#v8 = v8
  }

  before(): void {
    this.#profiler = new this.#v8.GCProfiler()
    this.#profiler.start()
    this.#buffersBefore = process.memoryUsage().arrayBuffers
    this.#start = this.#v8.getHeapStatistics()
  }

  after(): void {
    const end = this.#v8.getHeapStatistics()
    const buffers = process.memoryUsage().arrayBuffers - this.#buffersBefore
    const { statistics } = this.#profiler.stop()
    const freed = (field: 'usedHeapSize' | 'externalMemory') =>
      sum(statistics.map((gc) => gc.beforeGC.heapStatistics[field] - gc.afterGC.heapStatistics[field]))
    const external = end.external_memory - this.#start.external_memory
    this.heapBytes.push(end.used_heap_size - this.#start.used_heap_size + freed('usedHeapSize'))
    this.externalBytes += Math.max(0, external + freed('externalMemory'))
    // Node counts all array buffers, and V8 only those that are not shared.
    if (statistics.length === 0) this.sharedBytes += Math.max(0, buffers - external)
    for (const gc of statistics) this.pauses.push(gc.cost * 1000)
  }
}

async function probeRounds(v8: V8, loop: TimedLoop, count: number) {
  const rounds = []
  for (let round = 0; round < ROUNDS; round++) {
    const probe = new AllocationProbe(v8)
    rounds.push({ probe, time: await loop.time(count, probe) })
  }
  return rounds
}

/** The bytes that a call allocates outside the heap. */
async function bufferBytes(v8: V8, loop: TimedLoop, count: number): Promise<number> {
  // Otherwise another thread frees buffers at some later time, and no collection's figures show them.
  v8.setFlagsFromString('--no-concurrent-array-buffer-sweeping')
  try {
    collector()()
    const few = Math.min(count, SHARED_BUFFER_CALLS)
    const shared = median((await probeRounds(v8, loop, few)).map(({ probe }) => probe.sharedBytes / few))
    return shared + median((await probeRounds(v8, loop, count)).map(({ probe }) => probe.externalBytes / count))
  } finally {
    v8.setFlagsFromString('--concurrent-array-buffer-sweeping')
  }
}

const callsPerRound = (wall: number) => clamp(Math.round(ROUND_NS / wall), 1, MAX_CALLS)

/** Times the call again: a short or disturbed warm-up overestimates it, which would leave too few calls per round. */
async function refineEstimate(loop: TimedLoop, wall: number): Promise<number> {
  const calls = callsPerRound(wall)
  const start = loop.clock.now()
  await loop.time(calls)
  const again = ((loop.clock.now() - start) * NS_PER_MS) / calls
  return again < wall / 2 && calls < MAX_CALLS ? refineEstimate(loop, again) : wall
}

/** Makes more calls after sampling. `estimate` is wall nanoseconds per call; `leftNs` remain of the time limit. */
export async function measureMemory(loop: TimedLoop, estimate: number, leftNs: number): Promise<Memory> {
  const v8 = builtin('node:v8')
  if (!v8 || !isNode) throw new Error('Measuring memory needs Node.')
  const wall = await refineEstimate(loop, estimate)
  const count = callsPerRound(wall)
  // This runs first, so that compiling the probe, which allocates too, is over before the heap is read.
  const outsideHeap = await bufferBytes(v8, loop, count)
  const idle = new TimedLoop({ fn: () => {}, async: loop.work.async }, loop.clock, loop.signal)
  const ownBytes = median((await probeRounds(v8, idle, 1)).flatMap(({ probe }) => probe.heapBytes))
  const net = (bytes: number) => (bytes - ownBytes > PROBE_JITTER_BYTES ? bytes - ownBytes : 0)
  const rounds = await probeRounds(v8, loop, count)
  const heap = median(rounds.map(({ probe }) => sum(probe.heapBytes.map(net)) / count))
  const bytesPerCall = Math.round(heap + outsideHeap)
  const pauses = rounds.flatMap(({ probe }) => probe.pauses)
  // A stopped `GCProfiler` goes on recording every collection until it has been collected itself.
  collector()()
  const resultBytes = await resultBytesOf(loop, wall, bytesPerCall)
  const leakedBytes = await leakedBytesOf(loop, wall, leftNs)
  return {
    // Leaked bytes were allocated too. The median round misses rare allocations, such as an array's regrowth.
    bytesPerCall: Math.max(bytesPerCall, leakedBytes),
    // Results are held one call at a time, outside the optimised loop, where a call may allocate more.
    resultBytes: Math.min(resultBytes, Math.max(bytesPerCall, leakedBytes)),
    leakedBytes,
    calls: ROUNDS * count,
    collections: pauses.length,
    gcShare: rounded(Math.min(1, sum(pauses) / Math.max(1, sum(rounds.map(({ time }) => time))))),
    longestPause: Math.round(pauses.reduce((a, b) => Math.max(a, b), 0)),
  }
}
