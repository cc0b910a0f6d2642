import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { basename, join, relative } from 'pathe'
import { MARKS } from '../engine/loop/generate.ts'
import { writeAtomically } from '../files/write.ts'
import type { Profile } from '../results/profile.ts'
import { groupBy } from '../results/sections.ts'
import { CallTree } from './call-tree.ts'
import { faultsIn, positionOfFault } from './causes.ts'
import type { FrameResolver } from './frames.ts'
import { listingsOf } from './listings.ts'
import { ownFunctions } from './own.ts'
import { parseLog } from './parse-log.ts'
import type { Reading } from './reading.ts'
import type { JsFunction, Tick, V8Log } from './v8-log.ts'

export interface ProfileSettings {
  outputDir: string
  /** For V8's logs; removed when the command ends. */
  scratch: string
  disassemble: 'none' | 'loop' | 'all'
}

interface BenchmarkName {
  group: string | null
  name: string
  occurrence: number
}

/** The benchmark that a log is of. */
export interface ProfiledBenchmark extends ProfileSettings {
  root: string
  project: string
  file: string
  selector: BenchmarkName
}

const TICK_MICROSECONDS = 250
const FEW_TICKS = 200

/** The options that make Node write its logs into `folder`. */
export const profilerFlags = (folder: string, disassemble: boolean): string[] => [
  '--prof',
  `--prof-sampling-interval=${TICK_MICROSECONDS}`,
  `--logfile=${join(folder, 'v8.log')}`,
  // One log for each thread: the watchdog's must not mix with the benchmark's.
  '--logfile-per-isolate',
  '--log-deopt',
  '--log-source-code',
  '--log-source-position',
  // Positions for every instruction, which is what gives inlined functions their own time.
  '--detailed-line-info',
  // Code must stay where it was printed, and builtins where they were logged.
  '--no-compact-code-space',
  '--no-short-builtin-calls',
  ...(disassemble
    ? ['--print-opt-code', '--redirect-code-traces', `--redirect-code-traces-to=${join(folder, 'code.txt')}`]
    : []),
]

/** For the second run, which shows who calls each builtin, and which shapes each property access sees. */
export const GUIDE_FLAGS = [
  '--no-turbo-inlining',
  '--no-maglev-inlining',
  '--log-ic',
  '--log-maps',
  '--no-log-maps-details',
]

/** Readable, safe on Windows, and made unique by a hash even where the file system ignores case. */
export function profileFileName(project: string, file: string, { group, name, occurrence }: BenchmarkName): string {
  const hash = createHash('sha256')
    .update(JSON.stringify([project, file, group, name, occurrence]))
    .digest('hex')
  const words = [basename(file).replace(/\.\w+$/, ''), group, name].filter(Boolean).join('-')
  return `${words.replace(/[^\w-]+/g, '_').slice(0, 80)}-${hash.slice(0, 12)}.cpuprofile`
}

function deoptimisationsOf(log: V8Log, frames: FrameResolver): Profile['deoptimizations'] {
  const found = faultsIn({ log, frames }).map((fault) => ({
    name: frames.frameOf(fault.code?.fn as JsFunction).name,
    reason: fault.reason,
    place: frames.place(positionOfFault(fault, frames)),
  }))
  return [...groupBy(found, (entry) => JSON.stringify(entry)).values()].map((same) => ({
    ...(same[0] as (typeof found)[number]),
    count: same.length,
  }))
}

const largestGroup = <T>(items: T[], keyOf: (item: T) => string): T[] =>
  [...groupBy(items, keyOf).values()].sort((a, b) => b.length - a.length)[0] ?? []

/** The tier that most of the JavaScript ran in, over the last quarter of the ticks. */
function finalTier(ticks: Tick[], frames: FrameResolver): string {
  const running = ticks
    .slice(-Math.ceil(ticks.length / 4))
    .flatMap(({ stack }) => stack.find(({ code }) => code?.fn && frames.isMeasured(code.fn))?.code?.tier ?? [])
  return largestGroup(running, (tier) => tier)[0] ?? 'an unknown tier'
}

function notesOn(logged: number, kept: number): string[] {
  if (logged === 0) return ["V8's log held no ticks, or was not recognised."]
  const notes = kept < FEW_TICKS ? ['With so few ticks the shares are rough.'] : []
  if (kept < logged) notes.push('Time spent building inputs is left out; collecting their garbage is not.')
  return notes
}

/** The log of the thread that ran the benchmark. */
export function readLog(folder: string): V8Log {
  const logs = readdirSync(folder)
    .filter((name) => name.endsWith('.log'))
    .map((name) => readFileSync(join(folder, name), 'utf8'))
  return parseLog(logs.find((text) => text.includes(MARKS.start)) ?? '')
}

/** Makes a profile of the real run's log, which was written to `folder`, and writes its `.cpuprofile`. */
export function profileFrom(log: V8Log, reading: Reading, folder: string, benchmark: ProfiledBenchmark): Profile {
  const { root, selector, disassemble } = benchmark
  const { frames, samples, causes } = reading
  const measured = log.ticks.flatMap((tick) => {
    const stack = frames.stackOf(tick)
    return stack ? { tick, stack } : []
  })
  const ticks = measured.map(({ tick }) => tick)
  const raw = new CallTree(measured)
  const tree = new CallTree(samples)

  const path = join(benchmark.outputDir, profileFileName(benchmark.project, relative(root, benchmark.file), selector))
  writeAtomically(path, JSON.stringify(raw.cpuProfile(ticks.map(({ time }) => time))))
  const profile: Profile = {
    ticks: ticks.length,
    own: ownFunctions(samples, frames),
    causes: causes.map(({ key, ...cause }) => cause),
    hot: raw.hotFunctions(frames),
    calls: tree.branches(),
    tier: finalTier(ticks, frames),
    deoptimizations: deoptimisationsOf(log, frames),
    file: relative(root, path),
    notes: notesOn(log.ticks.length, ticks.length),
  }
  if (disassemble === 'none') return profile
  const printedPath = join(folder, 'code.txt')
  const printed = existsSync(printedPath) ? readFileSync(printedPath, 'utf8') : ''
  const { listings, notes } = listingsOf(log, ticks, printed, frames, disassemble === 'all')
  return { ...profile, listings, notes: [...profile.notes, ...notes] }
}
