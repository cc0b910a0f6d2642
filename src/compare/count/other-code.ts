// Valgrind hides some CPU features, such as the SHA extensions, so native code that detects them takes another path.
// This shows in a profile at native speed: its ticks fall on addresses that never ran under Valgrind.
import { basename } from 'pathe'
import { libraryAt, STATE, type V8Log } from '../../profile/v8-log.ts'

/** The addresses of the instructions that ran, by the name of their program or library. */
export type Executed = Map<string, Set<number>>

/** Exempt: libc may copy memory in wider or narrower steps, but the count scales with the bytes either way. */
const C_LIBRARY = /^libc[.-]/

export function executedIn(dumps: string[]): Executed {
  const executed: Executed = new Map()
  for (const part of dumps.flatMap((dump) => dump.split(/^ob=/m).slice(1))) {
    const name = basename(part.slice(0, part.indexOf('\n')))
    const addresses = executed.get(name) ?? new Set()
    for (const [address] of part.matchAll(/^0x[\da-f]+/gm)) addresses.add(Number(address))
    executed.set(name, addresses)
  }
  return executed
}

/** The share of the ticks that fell on native code which did not run under Valgrind. */
export function uncountedShare(log: V8Log, executed: Executed): number {
  // Garbage collection is excluded from the counts too.
  const running = log.ticks.filter(({ state }) => state !== STATE.gc).flatMap(({ stack }) => stack.slice(0, 1))
  const uncounted = running.filter(({ code, address }) => {
    const library = code ? undefined : libraryAt(log, address)
    const name = basename(library?.path ?? '')
    if (!library?.path.startsWith('/') || C_LIBRARY.test(name)) return false
    // For position-independent code, Callgrind's addresses are offsets from the library's start.
    return ![address, address - library.start].some((one) => executed.get(name)?.has(one))
  })
  return uncounted.length / (running.length || 1)
}
