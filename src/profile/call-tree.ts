import { pathToFileURL } from 'node:url'
import { isAbsolute } from 'pathe'
import type { CallNode, HotFunction } from '../results/model.ts'
import { rounded } from '../results/summarise.ts'
import type { Sample } from './callers.ts'
import { type Frame, type FrameResolver, frameKey } from './frames.ts'

interface TreeNode {
  id: number
  frame: Frame
  self: number
  total: number
  children: Map<string, TreeNode>
}

export const MAX_HOT = 12
/** A smaller share is a handful of ticks. */
export const MIN_SHARE = 0.005

/** Programs that read a results file recurse at least once per tree level, and could overflow their stack. */
const MAX_DEPTH = 100

/** Collapses recursion: when a function reappears, the stack is cut back to its first occurrence. */
function withoutRecursion(stack: Frame[]): Frame[] {
  const keys: string[] = []
  const frames: Frame[] = []
  for (const frame of stack) {
    const earlier = keys.indexOf(frameKey(frame))
    if (earlier >= 0) keys.length = frames.length = earlier
    keys.push(frameKey(frame))
    frames.push(frame)
  }
  return frames
}

/** The samples, merged by call path. */
export class CallTree {
  readonly #samples: Sample[]
  readonly #nodes: TreeNode[] = []
  readonly #root = this.#add({ name: '(root)', kind: 'harness' })
  readonly #leaves: TreeNode[]

  constructor(samples: Sample[]) {
    this.#samples = samples
    this.#leaves = samples.map(({ stack }) => {
      let node = this.#root
      for (const frame of withoutRecursion(stack).slice(0, MAX_DEPTH)) {
        const child = node.children.get(frameKey(frame)) ?? this.#add(frame)
        node.children.set(frameKey(frame), child)
        child.total++
        node = child
      }
      node.self++
      return node
    })
  }

  #add(frame: Frame): TreeNode {
    const node = { id: this.#nodes.length + 1, frame, self: 0, total: 0, children: new Map() }
    this.#nodes.push(node)
    return node
  }

  /** Ranked by self time. Native code is split by its calling function. */
  hotFunctions(frames: FrameResolver): HotFunction[] {
    const totals = new Map<string, { frame: Frame; ticks: number }>()
    for (const { stack } of this.#samples) {
      let frame = stack.at(-1) as Frame
      const caller = stack.at(-2)
      if (frame.kind === 'native' && caller)
        frame = { ...caller, kind: 'native', name: `${frame.name}, from ${caller.name}` }
      const key = `${frame.kind} ${frameKey(frame)}`
      totals.set(key, { frame, ticks: (totals.get(key)?.ticks ?? 0) + 1 })
    }
    return [...totals.values()]
      .map(({ frame: { name, kind, declared }, ticks }) => ({
        name,
        kind,
        share: rounded(ticks / this.#samples.length),
        place: frames.place(declared),
      }))
      .filter(({ share }) => share >= MIN_SHARE)
      .sort((a, b) => b.share - a.share)
      .slice(0, MAX_HOT)
  }

  /** The tree for a flame graph, without its thinnest branches. */
  branches(leastShare = MIN_SHARE, from = this.#root): CallNode[] {
    return [...from.children.values()]
      .filter(({ total }) => total / this.#samples.length >= leastShare)
      .sort((a, b) => b.total - a.total)
      .map((node) => ({
        name: node.frame.name,
        kind: node.frame.kind,
        share: rounded(node.total / this.#samples.length),
        children: this.branches(leastShare, node),
      }))
  }

  /** A DevTools `Profiler.Profile`, with positions in the user's sources. Lines are 0-based; times are in µs. */
  cpuProfile(times: number[]): object {
    const startTime = times[0] ?? 0
    const urlOf = (file = '') => (isAbsolute(file) ? pathToFileURL(file).href : file)
    return {
      nodes: this.#nodes.map(({ id, frame: { name, kind, declared }, self, children }) => ({
        id,
        callFrame: {
          functionName: kind === 'gc' ? '(garbage collector)' : name,
          scriptId: '0',
          url: urlOf(declared?.file),
          lineNumber: (declared?.line ?? 0) - 1,
          columnNumber: (declared?.column ?? 0) - 1,
        },
        hitCount: self,
        children: [...children.values()].map((child) => child.id),
      })),
      startTime,
      endTime: times.at(-1) ?? 0,
      samples: this.#leaves.map(({ id }) => id),
      timeDeltas: times.map((time, index) => time - (times[index - 1] ?? startTime)),
    }
  }
}
