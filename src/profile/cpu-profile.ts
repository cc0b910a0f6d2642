// Reads a CPU profile from V8's inspector, the only kind that a browser provides.
import type { Profiler, Runtime } from 'node:inspector'
import { COLD_IMPORT } from '../forks/cold-import.ts'
import type { Position } from '../results/model.ts'
import { evenPicker, type Sample } from './callers.ts'
import { type Frame, type FrameResolver, pathOfUrl } from './frames.ts'

export interface TimedSample extends Sample {
  /** Microseconds. */
  time: number
}

const GARBAGE_COLLECTOR: Frame = { name: 'garbage collector', kind: 'gc' }

/** V8's nodes for time outside any function. */
const NO_FUNCTION = ['(root)', '(program)', '(idle)']

function frameOf(callFrame: Runtime.CallFrame, frames: FrameResolver): Frame | undefined {
  const { functionName: name, url, lineNumber, columnNumber, scriptId: script } = callFrame
  if (name === '(garbage collector)') return GARBAGE_COLLECTOR
  if (NO_FUNCTION.includes(name) || name === COLD_IMPORT) return undefined
  const frame = frames.frameOf({ name, url, line: lineNumber + 1, column: columnNumber + 1, script })
  const isTopLevel = url && !url.startsWith('node:') && !name && lineNumber === 0 && columnNumber === 0
  if (isTopLevel) return { ...frame, name: 'top level', topLevelOf: pathOfUrl(url) }
  return url || frame === frames.loop ? frame : { name: frame.name, kind: 'builtin' }
}

/** One source line per sample of a node. V8 gives only tick counts per line, and only for the top frame. */
function linesOf({ callFrame, positionTicks = [] }: Profiler.ProfileNode, frames: FrameResolver): Position[] {
  return positionTicks.flatMap(({ line, ticks }) => Array(ticks).fill(frames.original(callFrame.url, line, 1)))
}

/** Each sample with its whole stack. */
export function samplesIn(
  { nodes, samples = [], timeDeltas = [], startTime }: Profiler.Profile,
  frames: FrameResolver,
) {
  const stacks = new Map<number, Frame[]>()
  const lines = new Map<number, Position[]>()
  // A node comes before its children.
  for (const node of nodes) {
    const frame = frameOf(node.callFrame, frames)
    const stack = [...(stacks.get(node.id) ?? []), ...(frame ? [frame] : [])]
    for (const id of [node.id, ...(node.children ?? [])]) stacks.set(id, stack)
    if (frame?.isProjects) lines.set(node.id, linesOf(node, frames))
  }
  // V8 does not say which sample had which line, so any span of time gets each line in proportion.
  const nextOf = evenPicker()
  let time = startTime
  return samples.map((id, index): TimedSample => {
    time += timeDeltas[index] ?? 0
    return { stack: stacks.get(id) ?? [], line: nextOf(lines.get(id)), time }
  })
}

/** The samples of the measured time, from the measured loop inwards. */
export const measuredSamples = (samples: TimedSample[], frames: FrameResolver): TimedSample[] =>
  samples.flatMap((sample) => {
    const stack = sample.stack[0] === GARBAGE_COLLECTOR ? sample.stack : frames.measuredPart(sample.stack)
    return stack ? { ...sample, stack } : []
  })
