import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'

function allowedCores(): number[] {
  const list = /^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? ''
  return list.split(',').flatMap((range) => {
    const [first = 0, last = first] = range.split('-').map(Number)
    return Array.from({ length: last - first + 1 }, (_, index) => first + index)
  })
}

const PIN_EACH = 'for pid; do taskset -p -c "$0" "$pid" || exit; done'

async function moveTo(cores: (allowed: number[]) => unknown, pids: (number | undefined)[]): Promise<boolean> {
  try {
    await promisify(execFile)('/bin/sh', ['-c', PIN_EACH, ...[cores(allowedCores()), ...pids].map(String)])
    return true
  } catch {
    return false
  }
}

/**
 * Moves the main threads of processes to one core; successive turns take successive cores. V8's helpers stay free.
 * False where the system offers no way: it takes Linux and util-linux's `taskset`.
 */
export const shareCore = (pids: (number | undefined)[], turn: number): Promise<boolean> =>
  moveTo((allowed) => allowed[turn % allowed.length], pids)

export const releaseCore = (pids: (number | undefined)[]): Promise<boolean> => moveTo((allowed) => allowed, pids)
