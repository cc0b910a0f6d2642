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

/**
 * Moves processes, with all their threads, to one core; successive turns take successive cores.
 * False where the system offers no way: it takes Linux and util-linux's `taskset`.
 */
export async function shareCore(pids: (number | undefined)[], turn: number): Promise<boolean> {
  try {
    const cores = allowedCores()
    const core = String(cores[turn % cores.length])
    await Promise.all(pids.map((pid) => promisify(execFile)('taskset', ['-a', '-p', '-c', core, String(pid)])))
    return true
  } catch {
    return false
  }
}
