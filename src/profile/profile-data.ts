// Analyses two runs of a benchmark under V8's profiler: the real one, and one without inlining.
import type { HeapProfiler } from 'node:inspector'
import { textOf } from '../common/files/paths.ts'
import { packageOf } from '../common/text/packages.ts'
import { ModuleSource } from '../forks/module-source.ts'
import type { CpuProfile, Target } from '../forks/protocol.ts'
import type { Import } from '../forks/recording/log-imports.ts'
import { type Sample, samplesOfTicks, withCallers } from './callers.ts'
import { causesOf, type KeyedCause, megamorphicKeys } from './causes.ts'
import { measuredSamples, samplesIn, type TimedSample } from './cpu-profile.ts'
import { type Frame, FrameResolver, frameKey, type SourceMaps } from './frames.ts'
import { type ImportShare, importShares } from './imports.ts'
import { ranked } from './own.ts'
import { samplesOfThreads, type ThreadedRun } from './threads.ts'
import type { V8Log } from './v8-log.ts'

type Allocations = HeapProfiler.SamplingHeapProfileNode

export interface Runs {
  real: V8Log
  noInlining: V8Log
  allocations: Allocations
  /** Empty for an anonymous body. */
  bodyName: string
}

export interface ProfileData {
  frames: FrameResolver
  /** One for each tick of the real run that is part of the measured time, with its callers filled in. */
  samples: Sample[]
  /** The same ticks as V8 recorded them, and the number of ticks outside the measured time. */
  ticks: TimedSample[]
  leftOut: number
  causes: KeyedCause[]
  /** The keys of its causes, and of those that would be causes if they were hot. */
  causeKeys: string[]
  /** The text of every script that ran. */
  scripts: string[]
  /** Set only if a call loads modules. */
  imports?: ImportShare[] | undefined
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

/** V8 infers a misleading name for an anonymous body, such as the next option's. The body is the loop's top callee. */
function nameBody(samples: Sample[], resolvers: FrameResolver[], benchmark: string): void {
  const keyOfCalled = ({ stack: [, called] }: Sample) => (called?.kind === 'javascript' ? frameKey(called) : undefined)
  const inBody = ranked(samples, keyOfCalled)[0]?.[0]
  if (inBody) for (const frames of resolvers) frames.rename(keyOfCalled(inBody) as string, `body of ${benchmark}`)
}

export function readCpuProfile(
  { profile, scripts, bodyName }: CpuProfile & Pick<Runs, 'bodyName'>,
  sources: SourceMaps,
  root: string,
  benchmark: string,
): ProfileData {
  const frames = new FrameResolver({ scripts, libraries: [] }, sources, root, benchmark)
  const all = samplesIn(profile, frames)
  const samples = measuredSamples(all, frames)
  if (!bodyName) nameBody(samples, [frames], benchmark)
  const leftOut = all.length - samples.length
  return { frames, samples, ticks: samples, leftOut, causes: [], causeKeys: [], scripts: [...scripts.values()] }
}

/** The project's scripts that Node loaded without Vite, with the source maps next to them. */
function builtFiles(runs: ThreadedRun[], imports: Import[]) {
  const nodes = runs.flatMap(({ threads }) => threads).flatMap(({ profile }) => profile.nodes)
  const paths = new Set([...nodes.map(({ callFrame }) => callFrame.scriptId), ...imports.map(({ path }) => path)])
  const scripts = new Map<string, string>()
  const source = new ModuleSource()
  for (const file of [...paths].filter((path) => !packageOf(path))) {
    scripts.set(file, textOf(file) ?? '')
    source.addMap(file, { file, map: textOf(`${file}.map`), addedLines: 0 })
  }
  return { scripts, source }
}

export function readThreads(
  runs: ThreadedRun[],
  imports: Import[],
  bodyName: string,
  target: Target,
  root: string,
): ProfileData {
  const { name } = target.selector
  const built = builtFiles(runs, imports)
  const transformed = [...target.source.cache.modules.values()].flatMap((module) => ('code' in module ? module : []))
  const scripts = new Map([...built.scripts, ...transformed.map(({ id, code }) => [id, code] as const)])
  const sourceOf = (file: string) => (transformed.some(({ id }) => id === file) ? target.source : built.source)
  const sources: SourceMaps = { original: (position) => sourceOf(position.file).original(position) }
  const frames = new FrameResolver({ scripts, libraries: [] }, sources, root, name)
  const otherFrames = new FrameResolver({ scripts: built.scripts, libraries: [] }, built.source, root, name)
  const samples = runs.flatMap((run) => samplesOfThreads(run, frames, otherFrames))
  const isInFile = ({ stack }: Sample) => stack[0] === frames.loop && stack[1]?.declared?.file === target.program.file
  if (!bodyName) nameBody(samples.filter(isInFile), [frames], name)
  const shares = importShares(samples, imports, otherFrames, root, target.program.file)
  return {
    ...{ frames, samples, ticks: samples, leftOut: 0, causes: [], causeKeys: [] },
    scripts: [...scripts.values(), ...built.scripts.values()],
    imports: shares.length > 0 ? shares : undefined,
  }
}

export function readRuns(runs: Runs, sources: SourceMaps, root: string, benchmark: string): ProfileData {
  const logged = (log: V8Log) => ({ log, frames: new FrameResolver(log, sources, root, benchmark) })
  const [real, noInlining] = [logged(runs.real), logged(runs.noInlining)]
  const noInliningSamples = samplesOfTicks(noInlining.log.ticks, noInlining.frames)
  const samples = withCallers(samplesOfTicks(real.log.ticks, real.frames), real.frames, {
    samples: noInliningSamples,
    allocations: allocatingStacks(runs.allocations, noInlining.frames),
  })
  if (!runs.bodyName) nameBody(noInliningSamples, [real.frames, noInlining.frames], benchmark)
  const ticks = real.log.ticks.flatMap((tick) => {
    const stack = real.frames.stackOf(tick)
    return stack ? { stack, time: tick.time } : []
  })
  const causes = causesOf(real, samples, noInlining, noInliningSamples)
  return {
    frames: real.frames,
    samples,
    ticks,
    leftOut: real.log.ticks.length - ticks.length,
    causes,
    causeKeys: [...causes.map(({ key }) => key), ...megamorphicKeys(noInlining)],
    scripts: [...real.log.scripts.values()],
  }
}
