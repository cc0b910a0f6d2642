import { readdirSync, readFileSync } from 'node:fs'
import { basename, join, relative } from 'pathe'
import { hashOf } from '../common/files/hash.ts'
import { textOf } from '../common/files/paths.ts'
import { writeAtomically } from '../common/files/write.ts'
import { formatShare } from '../common/text/units.ts'
import type { Profile } from '../results/model.ts'
import { groupBy } from '../results/sections.ts'
import { MARKS } from '../timing/loop/generate.ts'
import { CallTree, MAX_HOT } from './call-tree.ts'
import { deoptimisationsIn, positionOfDeoptimisation } from './causes.ts'
import type { FrameResolver } from './frames.ts'
import { MIN_SHARE_OF_CHANGE } from './gains.ts'
import { importCost } from './imports.ts'
import { listingsOf } from './listings.ts'
import { ownFunctions } from './own.ts'
import { parseLog } from './parse-log.ts'
import type { ProfileData } from './profile-data.ts'
import { UNSEEN } from './threads.ts'
import { type JsFunction, TICK_MICROSECONDS, type Tick, type V8Log } from './v8-log.ts'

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

/** For the run without inlining, which shows who calls each builtin, and which shapes each property access sees. */
export const NO_INLINING_FLAGS = [
  '--no-turbo-inlining',
  '--no-maglev-inlining',
  '--log-ic',
  '--log-maps',
  '--no-log-maps-details',
]

/** Readable, safe on Windows, and made unique by a hash even where the file system ignores case. */
export function profileFileName(project: string, file: string, { group, name, occurrence }: BenchmarkName): string {
  const hash = hashOf(project, file, group, name, occurrence)
  const words = [basename(file).replace(/\.\w+$/, ''), group, name].filter(Boolean).join('-')
  return `${words.replace(/[^\w-]+/g, '_').slice(0, 80)}-${hash.slice(0, 12)}.cpuprofile`
}

function deoptimisationsOf(log: V8Log, frames: FrameResolver): Profile['deoptimizations'] {
  const found = deoptimisationsIn({ log, frames }).map((fault) => ({
    name: frames.frameOf(fault.code?.fn as JsFunction).name,
    reason: fault.reason,
    place: frames.place(positionOfDeoptimisation(fault, frames)),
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

export function unseenNotes({ samples }: Pick<ProfileData, 'samples'>): string[] {
  const share = samples.filter(({ stack }) => stack[0] === UNSEEN).length / samples.length
  if (!(share >= MIN_SHARE_OF_CHANGE)) return []
  return [
    `For ${formatShare(share)} of the time the body waits, and the profiler sees no work. It cannot see a program other than Node, Node's own start, or a Node that does not get NODE_OPTIONS.`,
  ]
}

/** The log of the thread that ran the benchmark. */
export function readLog(folder: string): V8Log {
  const logs = readdirSync(folder)
    .filter((name) => name.endsWith('.log'))
    .map((name) => readFileSync(join(folder, name), 'utf8'))
  return parseLog(logs.find((text) => text.includes(MARKS.start)) ?? '')
}

/** Makes a profile, and writes its `.cpuprofile`. `time` is the score. */
export function profileFrom(data: ProfileData, benchmark: ProfiledBenchmark, time: number): Profile {
  const { root, selector } = benchmark
  const { frames, samples, ticks, leftOut, causes } = data
  const raw = new CallTree(ticks)
  const path = join(benchmark.outputDir, profileFileName(benchmark.project, relative(root, benchmark.file), selector))
  writeAtomically(path, JSON.stringify(raw.cpuProfile(ticks.map(({ time }) => time))))
  return {
    ticks: ticks.length,
    own: ownFunctions(samples, frames),
    causes: causes.map(({ key, ...cause }) => cause),
    hot: raw.hotFunctions(frames),
    calls: new CallTree(samples).branches(),
    deoptimizations: [],
    file: relative(root, path),
    imports: data.imports?.slice(0, MAX_HOT).map((one) => importCost(one, time)),
    notes: [...notesOn(ticks.length + leftOut, ticks.length), ...unseenNotes(data)],
  }
}

/** Adds the tier, deoptimisations and machine code, which only V8's logs show. `folder` holds those logs. */
export function withCompilerFacts(
  profile: Profile,
  log: V8Log,
  frames: FrameResolver,
  folder: string,
  disassemble: ProfileSettings['disassemble'],
): Profile {
  const ticks = log.ticks.filter((tick) => frames.stackOf(tick))
  const logged = { ...profile, tier: finalTier(ticks, frames), deoptimizations: deoptimisationsOf(log, frames) }
  if (disassemble === 'none') return logged
  const printed = textOf(join(folder, 'code.txt')) ?? ''
  const { listings, notes } = listingsOf(log, ticks, printed, frames, disassemble === 'all')
  return { ...logged, listings, notes: [...profile.notes, ...notes] }
}
