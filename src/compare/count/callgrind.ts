// Runs Valgrind's Callgrind, and reads what it writes.

import { execFile, spawnSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import { join } from 'pathe'
import { UsageError } from '../../common/errors/usage-error.ts'
import { sum } from '../../stats/basics.ts'

export interface Totals {
  instructions: number
  systemCalls: number
}

const OUTPUT = 'callgrind.out'

export function checkValgrind(): void {
  if (spawnSync('valgrind', ['--version']).status === 0) return
  throw new UsageError(
    'Counting instructions needs Valgrind, which is not installed. On Debian or Ubuntu: sudo apt-get install valgrind',
  )
}

/** Instrumentation is off during loading and warm-up, which makes them several times faster. */
export const callgrindCommand = (folder: string): string[] => [
  'valgrind',
  '--quiet',
  '--tool=callgrind',
  '--instr-atstart=no',
  '--collect-systime=yes',
  '--compress-strings=no',
  '--compress-pos=no',
  '--dump-instr=yes',
  '--dump-line=no',
  // Garbage collection hits only some counting windows, so it is excluded from all.
  '--toggle-collect=v8::internal::Heap::CollectGarbage(*',
  '--collect-atstart=yes',
  // JIT code is self-modifying code to Valgrind.
  '--smc-check=all-non-file',
  '--dump-before=uv_loadavg',
  `--vgdb-prefix=${join(folder, 'vgdb')}`,
  // A process that the body forks writes dumps of its own.
  `--callgrind-out-file=${join(folder.replaceAll('%', '%%'), `${OUTPUT}.%p`)}`,
]

/** These keep the JIT on, but make V8 compile and collect on the main thread, at the same calls in every run. */
export const PREDICTABLE_FLAGS = [
  '--predictable',
  '--hash-seed=1',
  '--random-seed=1',
  '--min-semi-space-size=16',
  // Otherwise the marking for one collection is spread over many windows.
  '--no-incremental-marking',
]

export async function startCounting(folder: string, pid: number | undefined): Promise<void> {
  const args = [`--vgdb-prefix=${join(folder, 'vgdb')}`, `--pid=${pid}`, '--max-invoke-ms=0', 'instrumentation', 'on']
  await promisify(execFile)('vgdb', args)
}

/** Reading the clock is a system call only under Valgrind, which disables the vDSO. */
function clockReadsIn(text: string): number {
  const functions = text.split(/^fn=/m).filter((block) => /^\w*(?:clock_gettime|gettimeofday)/.test(block))
  // The line after `calls=` is a callee's cost. Other lines are: address, instructions, system calls.
  const lines = functions.flatMap((block) => block.replace(/^calls=.*\n.*/gm, '').match(/^[\d+*-]\w* \d+ \d+/gm) ?? [])
  return sum(lines.map((line) => Number(line.split(' ')[2])))
}

/** A dump has its totals in both its header and its footer, so truncation or damage can be detected. */
export function parseDump(text: string): Totals {
  const field = (name: string) => new RegExp(`^${name}: (.*)\n`, 'm').exec(text)?.[1]?.trim().split(' ') ?? []
  const [events, summary, totals] = [field('events'), field('summary'), field('totals')]
  // The system calls around a fork(), and their few instructions, appear only in the footer.
  const hasForked =
    Number(totals[1]) > Number(summary[1]) && Math.abs(Number(totals[0]) / Number(summary[0]) - 1) < 0.01
  const isWhole =
    summary.length > 0 && summary.every((count) => /^\d+$/.test(count)) && (summary[0] === totals[0] || hasForked)
  if (!isWhole || events[0] !== 'Ir' || events[1] !== 'sysCount')
    throw new Error("Callgrind's output is cut off, or was not recognised.")
  // A system call still in progress on another thread appears in only one of the two totals.
  return {
    instructions: Number(summary[0]),
    systemCalls: Math.max(0, Math.min(Number(summary[1] ?? 0), Number(totals[1] ?? 0) || 0) - clockReadsIn(text)),
  }
}

/** One dump per counting window. Callgrind dumps at each window's start and end, so every second dump is read. */
export function readWindows(folder: string, pid: number | undefined, count: number): string[] {
  const dumps = readdirSync(folder).filter((name) => name.startsWith(`${OUTPUT}.${pid}.`)).length
  if (dumps !== 2 * count)
    throw new Error(
      `Callgrind saw ${dumps} marks instead of ${2 * count}. Does the body call os.loadavg(), or is Node stripped of its symbols?`,
    )
  return Array.from({ length: count }, (_, index) =>
    readFileSync(join(folder, `${OUTPUT}.${pid}.${2 * index + 2}`), 'latin1'),
  )
}
