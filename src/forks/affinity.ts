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

async function moveTo(cores: (allowed: number[]) => unknown, pids: number[]): Promise<boolean> {
  try {
    await promisify(execFile)('/bin/sh', ['-c', PIN_EACH, ...[cores(allowedCores()), ...pids].map(String)])
    return true
  } catch {
    return false
  }
}

/**
 * Pins the processes' main threads to one core, a different one each turn. V8's helper threads are not pinned. Returns
 * false if pinning is unavailable: it needs Linux and util-linux's `taskset`.
 */
export const pinToCore = (pids: number[], turn: number): Promise<boolean> =>
  moveTo((allowed) => allowed[turn % allowed.length], pids)

export const releaseCore = (pids: number[]): Promise<boolean> => moveTo((allowed) => allowed, pids)
