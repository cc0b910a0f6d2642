// What two runs of a benchmark under V8's profiler show: the real one, and a guide that was compiled without inlining.
import type { HeapProfiler } from 'node:inspector'
import { type Sample, samplesOf, withCallers } from './callers.ts'
import { causesOf, crowdedKeys, type KeyedCause } from './causes.ts'
import { type Frame, FrameResolver, keyOf, type SourceMaps } from './frames.ts'
import { ranked } from './own.ts'
import type { V8Log } from './v8-log.ts'

type Allocations = HeapProfiler.SamplingHeapProfileNode

export interface Runs {
  real: V8Log
  guide: V8Log
  allocations: Allocations
  /** Empty for an anonymous body. */
  bodyName: string
}

export interface Reading {
  frames: FrameResolver
  /** One for each tick of the real run that is part of the measured time, with its callers filled in. */
  samples: Sample[]
  causes: KeyedCause[]
  /** The keys of its causes, and of those that would be causes if they were hot. */
  known: string[]
  /** The text of every script that ran. */
  scripts: string[]
}

/** How finely the allocated bytes are divided among stacks. */
const PARTS = 1000

function allocatingStacks(root: Allocations, frames: FrameResolver): Frame[][] {
  const stacksIn = ({ callFrame, selfSize, children }: Allocations, above: Frame[]): [Frame[], number][] => {
    const { functionName: name, url, lineNumber, columnNumber, scriptId: script } = callFrame
    const frame = frames.frameOf({ name, url, line: lineNumber + 1, column: columnNumber + 1, script })
    // A builtin has no script.
    const stack = url || frame === frames.loop ? [...above, frame] : above
    return [[stack, selfSize], ...children.flatMap((child) => stacksIn(child, stack))]
  }
  const stacks = stacksIn(root, [])
  const bytes = stacks.reduce((total, [, size]) => total + size, 0)
  return stacks.flatMap(([stack, size]) =>
    Array(Math.round((PARTS * size) / (bytes || 1))).fill((stack.length > 0 && frames.measuredPart(stack)) || []),
  )
}

export function readRuns(runs: Runs, sources: SourceMaps, root: string, benchmark: string): Reading {
  const logged = (log: V8Log) => ({ log, frames: new FrameResolver(log, sources, root, benchmark) })
  const [real, guide] = [logged(runs.real), logged(runs.guide)]
  const guideSamples = samplesOf(guide.log.ticks, guide.frames)
  const samples = withCallers(samplesOf(real.log.ticks, real.frames), real.frames, {
    samples: guideSamples,
    allocations: allocatingStacks(runs.allocations, guide.frames),
  })
  // V8 guesses a name for an anonymous body, such as that of the option after it. The body is what the loop calls most.
  const bodyKeyOf = ({ stack: [, called] }: Sample) => (called?.kind === 'javascript' ? keyOf(called) : undefined)
  const [[inBody] = []] = runs.bodyName ? [] : ranked(guideSamples, bodyKeyOf)
  for (const { frames } of inBody ? [real, guide] : [])
    frames.rename(bodyKeyOf(inBody as Sample) as string, `body of ${benchmark}`)
  const causes = causesOf(real, samples, guide, guideSamples)
  return {
    frames: real.frames,
    samples,
    causes,
    known: [...causes.map(({ key }) => key), ...crowdedKeys(guide)],
    scripts: [...real.log.scripts.values()],
  }
}
