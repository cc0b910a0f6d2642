// V8's ticks lack callers in two cases. A builtin without a stack frame hides the function that called it, with all that was
// inlined there, and a tick in the garbage collector has no stack at all. A second run, without inlining, fills both in.
import type { Position } from '../results/profile.ts'
import { groupBy } from '../results/sections.ts'
import { type Frame, type FrameResolver, keyOf } from './frames.ts'
import type { Code, Tick } from './v8-log.ts'

export interface Sample {
  /** Outermost first. */
  stack: Frame[]
  /** The line that the project's innermost function had come to, where the tick shows it. */
  line?: Position | undefined
}

/** A sample, and the code that its tick had hidden. */
interface Restored extends Sample {
  hidden?: Code | undefined
}

/** The second run. */
export interface Guide {
  samples: Restored[]
  /** The stacks that allocate, each as often as its share of the bytes. */
  allocations: Frame[][]
}

/** Takes items from each list so that any number of them is spread evenly over it. */
function dealer(): <T>(items: readonly T[] | undefined) => T | undefined {
  const dealt = new Map<unknown, number>()
  const step = (Math.sqrt(5) - 1) / 2
  return (items) => {
    const count = (dealt.get(items) ?? 0) + 1
    dealt.set(items, count)
    return items?.[Math.floor(((count * step) % 1) * items.length)]
  }
}

/** A tick still has the hidden function's return address, and other ticks show what is called from there. */
export function samplesOf(ticks: Tick[], frames: FrameResolver): Restored[] {
  const calls = ticks.flatMap(({ stack }) =>
    stack.flatMap(({ code }, depth) => (code?.fn ? { code, from: stack[depth + 1]?.address } : [])),
  )
  const calledFrom = groupBy(calls, ({ from }) => String(from))
  const deal = dealer()
  return ticks.flatMap((tick) => {
    const [top, ...callers] = tick.stack
    const isFrameless = top && !top.code?.fn && callers[0]
    const hidden = isFrameless ? deal(calledFrom.get(String(callers[0]?.address)))?.code : undefined
    const whole = top && hidden ? { ...tick, stack: [top, { code: hidden, address: Number.NaN }, ...callers] } : tick
    const stack = frames.stackOf(whole)
    return stack ? { stack, line: frames.projectLineOf(whole), hidden } : []
  })
}

/** Gives each sample that lacks callers those of a like sample of the guide. */
export function withCallers(samples: Restored[], frames: FrameResolver, guide: Guide): Sample[] {
  const keysIn = ({ fn, inlinings }: Code) =>
    [fn, ...inlinings.map((call) => call.fn)].flatMap((one) => (one ? keyOf(frames.frameOf(one)) : []))
  const byLeaf = groupBy(guide.samples, ({ stack }) => stack.at(-1)?.name ?? '')
  const alike = new Map<string, Sample[]>()
  const deal = dealer()
  return samples.map((sample) => {
    const { stack, hidden } = sample
    const leaf = stack.at(-1) as Frame
    if (leaf.kind === 'gc') return { stack: [...(deal(guide.allocations) ?? []), leaf] }
    if (!hidden?.inlinings.length) return sample
    const key = `${hidden.start} ${leaf.name}`
    if (!alike.has(key)) {
      const inlined = new Set(keysIn(hidden))
      const callerOf = (other: Sample) => other.stack.findLast(({ kind }) => kind !== 'builtin' && kind !== 'native')
      alike.set(
        key,
        (byLeaf.get(leaf.name) ?? []).filter((other) => inlined.has(keyOf(callerOf(other) ?? leaf))),
      )
    }
    return deal(alike.get(key)) ?? sample
  })
}
