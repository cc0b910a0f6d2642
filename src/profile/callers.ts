// V8's ticks lack callers in two cases. A builtin with no stack frame hides its caller and all that was inlined there,
// and a tick in the garbage collector has no stack at all. A second run, without inlining, fills both in.
import type { Position } from '../results/model.ts'
import { groupBy } from '../results/sections.ts'
import { type Frame, type FrameResolver, frameKey } from './frames.ts'
import type { Code, Tick } from './v8-log.ts'

export interface Sample {
  /** Outermost first. */
  stack: Frame[]
  /** The current line of the innermost project function, if the tick shows it. */
  line?: Position | undefined
  /** The file that was being loaded, or whose top level was running. */
  module?: string
  /** The time is attributed to the import, and not to any project function. */
  isLoading?: boolean
}

/** A sample, and the caller that a frameless builtin had hidden. */
interface Restored extends Sample {
  hidden?: Code | undefined
}

/** The run without inlining. */
export interface RunWithoutInlining {
  samples: Restored[]
  /** The allocating stacks, each repeated in proportion to its share of the bytes. */
  allocations: Frame[][]
}

/** The fractional parts of its multiples are a low-discrepancy sequence: any number of them is spread evenly. */
export const GOLDEN_RATIO = (Math.sqrt(5) + 1) / 2

/** Returns a deterministic picker, whose successive picks from a list are spread evenly over it. */
export function evenPicker(): <T>(items: readonly T[] | undefined) => T | undefined {
  const counts = new Map<unknown, number>()
  return (items) => {
    const count = (counts.get(items) ?? 0) + 1
    counts.set(items, count)
    return items?.[Math.floor(((count * GOLDEN_RATIO) % 1) * items.length)]
  }
}

/** Recovers a hidden caller from its return address: other ticks show which function that call site calls. */
export function samplesOfTicks(ticks: Tick[], frames: FrameResolver): Restored[] {
  const calls = ticks.flatMap(({ stack }) =>
    stack.flatMap(({ code }, depth) => (code?.fn ? { code, from: stack[depth + 1]?.address } : [])),
  )
  const calledFrom = groupBy(calls, ({ from }) => String(from))
  const pick = evenPicker()
  return ticks.flatMap((tick) => {
    const [top, ...callers] = tick.stack
    const isFrameless = top && !top.code?.fn && callers[0]
    const hidden = isFrameless ? pick(calledFrom.get(String(callers[0]?.address)))?.code : undefined
    const whole = top && hidden ? { ...tick, stack: [top, { code: hidden, address: Number.NaN }, ...callers] } : tick
    const stack = frames.stackOf(whole)
    return stack ? { stack, line: frames.projectLineOf(whole), hidden } : []
  })
}

/** Fills in a sample's missing callers from a similar sample of the run without inlining. */
export function withCallers(samples: Restored[], frames: FrameResolver, noInlining: RunWithoutInlining): Sample[] {
  const keysIn = ({ fn, inlinings }: Code) =>
    [fn, ...inlinings.map((call) => call.fn)].flatMap((one) => (one ? frameKey(frames.frameOf(one)) : []))
  const byLeaf = groupBy(noInlining.samples, ({ stack }) => stack.at(-1)?.name ?? '')
  const alike = new Map<string, Sample[]>()
  const pick = evenPicker()
  return samples.map((sample) => {
    const { stack, hidden } = sample
    const leaf = stack.at(-1) as Frame
    if (leaf.kind === 'gc') return { stack: [...(pick(noInlining.allocations) ?? []), leaf] }
    if (!hidden?.inlinings.length) return sample
    const key = `${hidden.start} ${leaf.name}`
    if (!alike.has(key)) {
      const inlined = new Set(keysIn(hidden))
      const callerOf = (other: Sample) => other.stack.findLast(({ kind }) => kind !== 'builtin' && kind !== 'native')
      const candidates = byLeaf.get(leaf.name) ?? []
      const fitting = candidates.filter((other) => inlined.has(frameKey(callerOf(other) ?? leaf)))
      alike.set(key, fitting)
    }
    return pick(alike.get(key)) ?? sample
  })
}
