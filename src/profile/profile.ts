import { createHash } from 'node:crypto'
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { basename, join, relative } from 'pathe'
import type { Defaults } from '../declare/score.ts'
import { FreshProcess, type Target } from '../isolation/fresh-process.ts'
import { MARKS } from '../isolation/protocol.ts'
import type { Profile } from '../results/model.ts'
import { writeAtomically } from '../results/output-file.ts'
import { groupBy } from '../results/sections.ts'
import { CallTree, type Sample } from './call-tree.ts'
import { FrameResolver, isLoop } from './frames.ts'
import { listingsOf } from './listings.ts'
import { parseLog, type Tick, type V8Log } from './v8-log.ts'

export interface ProfileSettings {
  outputDir: string
  /** For V8's logs; removed when the command ends. */
  scratch: string
  disassemble: 'none' | 'loop' | 'all'
}

const RUN_MS = 1000
const BATCH_NS = 2e6
const TICK_MICROSECONDS = 250
const FEW_TICKS = 200

const flags = (folder: string, disassemble: boolean) => [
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

/** Readable, safe on Windows, and made unique by a hash even where the file system ignores case. */
export function profileFileName(
  project: string,
  file: string,
  { group, name, occurrence }: Target['selector'],
): string {
  const hash = createHash('sha256')
    .update(JSON.stringify([project, file, group, name, occurrence]))
    .digest('hex')
  const words = [basename(file).replace(/\.\w+$/, ''), group, name].filter(Boolean).join('-')
  return `${words.replace(/[^\w-]+/g, '_').slice(0, 80)}-${hash.slice(0, 12)}.cpuprofile`
}

/** A routine change of tier, and no fault of the code. */
const TIER_UP = /on stack replacement|OSR/

function deoptimisationsOf(log: V8Log, frames: FrameResolver): Profile['deoptimizations'] {
  const found = log.deoptimisations.flatMap(({ code, reason, position }) => {
    const [, url = '', line, column] = /^(.*):(\d+):(\d+)$/.exec(position) ?? []
    const fn = code?.fn
    if (!fn || TIER_UP.test(reason) || !(isLoop(fn) || frames.isUserCode(fn))) return []
    const place = frames.place(frames.original(url, Number(line), Number(column)) ?? frames.frameOf(fn).declared)
    return [{ name: frames.frameOf(fn).name, reason, place }]
  })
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
    .flatMap(
      ({ stack }) =>
        stack.find(({ code }) => code?.fn && (isLoop(code.fn) || frames.isUserCode(code.fn)))?.code?.tier ?? [],
    )
  return largestGroup(running, (tier) => tier)[0] ?? 'an unknown tier'
}

/** V8 guesses a name for an anonymous body, such as that of the option after it. The body is what the loop calls most. */
function nameBody(samples: Sample[], name: string): void {
  const called = samples.flatMap(({ stack }) => stack.slice(1, 2)).filter(({ kind }) => kind === 'javascript')
  for (const frame of largestGroup(called, ({ declared }) => JSON.stringify(declared))) frame.name = name
}

/** Runs a benchmark's measured loop again, warm, under V8's profiler in a fresh process. Its timings are not kept. */
export async function profileOf(
  target: Target,
  defaults: Defaults,
  settings: ProfileSettings,
  where: { root: string; project: string; bodyName: string },
): Promise<Profile> {
  const folder = mkdtempSync(join(settings.scratch, 'profile-'))
  try {
    const child = new FreshProcess(target, { execArgv: flags(folder, settings.disassemble !== 'none') })
    await child.use(async () => {
      const { wall } = await child.calls.open(defaults)
      await child.calls.runMarked(Math.max(1, Math.round(BATCH_NS / wall)), RUN_MS)
      await child.calls.close()
    })
    const logs = readdirSync(folder)
      .filter((name) => name.endsWith('.log'))
      .map((name) => readFileSync(join(folder, name), 'utf8'))
    const log = parseLog(logs.find((text) => text.includes(MARKS.start)) ?? '')
    const frames = new FrameResolver(log, target.source, where.root, target.selector.name)
    const samples = log.ticks.flatMap((tick) =>
      [frames.stackOf(tick)].filter((stack) => stack !== null).map((stack) => ({ tick, time: tick.time, stack })),
    )
    const ticks = samples.map(({ tick }) => tick)
    if (!where.bodyName) nameBody(samples, `body of ${target.selector.name}`)
    const tree = new CallTree(samples)

    const path = join(
      settings.outputDir,
      profileFileName(where.project, relative(where.root, target.program.files.at(-1) as string), target.selector),
    )
    writeAtomically(path, JSON.stringify(tree.cpuProfile()))
    const printedPath = join(folder, 'code.txt')
    const printed = existsSync(printedPath) ? readFileSync(printedPath, 'utf8') : ''
    const code =
      settings.disassemble === 'none'
        ? undefined
        : listingsOf(log, ticks, printed, frames, settings.disassemble === 'all')
    return {
      ticks: ticks.length,
      hot: tree.hotFunctions(frames),
      calls: tree.branches(),
      tier: finalTier(ticks, frames),
      deoptimizations: deoptimisationsOf(log, frames),
      file: relative(where.root, path),
      ...(code && { listings: code.listings }),
      notes: [
        ...(log.ticks.length === 0
          ? ["V8's log held no ticks, or was not recognised."]
          : ticks.length < FEW_TICKS
            ? ['With so few ticks the shares are rough.']
            : []),
        ...(ticks.length < log.ticks.length
          ? ['Time spent building inputs is left out; collecting their garbage is not.']
          : []),
        ...(code?.notes ?? []),
      ],
    }
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
