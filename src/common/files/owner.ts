// Tells whether the run that left a folder has died, as after `kill -9`.
import { hostname } from 'node:os'
import { hashOf } from './hash.ts'
import { targetOf } from './paths.ts'

/** Identifies the host and PID namespace. A pid means nothing outside them, but a folder may be shared. */
const HOST_ID = hashOf(hostname(), targetOf('/proc/self/ns/pid')?.split('/').at(-1))

/** Identifies this process. Safe to use in a file name. */
export const OWNER = `${HOST_ID}-${process.pid}`

/** False where that cannot be known. */
export function hasDied(owner: string | undefined): boolean {
  const [hostId, pid] = owner?.split('-') ?? []
  try {
    if (hostId === HOST_ID) process.kill(Number(pid), 0)
    return false
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH'
  }
}
