// Tells whether the run that left a folder has died, as after `kill -9`.
import { hostname } from 'node:os'
import { hashOf } from './hash.ts'
import { targetOf } from './paths.ts'

/** A process's id means nothing on another machine or in another container, and those may share a folder. */
const PLACE = hashOf(hostname(), targetOf('/proc/self/ns/pid')?.split('/').at(-1))

/** Stands for this process. It may be part of a file's name. */
export const OWNER = `${PLACE}-${process.pid}`

/** False where that cannot be known. */
export function hasDied(owner: string | undefined): boolean {
  const [place, pid] = owner?.split('-') ?? []
  try {
    if (place === PLACE) process.kill(Number(pid), 0)
    return false
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH'
  }
}
