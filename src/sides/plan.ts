import { accessSync, constants, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, dirname } from 'pathe'
import { hashOf } from '../files/hash.ts'
import { scratchFolder } from '../files/scratch.ts'
import { filesOf } from '../git/trees.ts'
import { listingOf } from './borrow.ts'
import type { SidePlan, SideSource } from './side.ts'

/** A scratch folder on the repository's file system, since another, such as one in memory, has other speeds. */
export function scratchBeside(repository: string): string {
  const fits = (folder: string) => {
    try {
      accessSync(folder, constants.W_OK)
      return statSync(folder).dev === statSync(repository).dev
    } catch {
      return false
    }
  }
  return scratchFolder([tmpdir(), dirname(repository), repository].find(fits), hashOf(repository))
}

function sharedEnding(one: string, other: string): number {
  const [a, b] = [one, other].map((path) => path.split('/').reverse()) as [string[], string[]]
  return a.findIndex((part, index) => part !== b[index])
}

/**
 * Where a commit has today's benchmark `files`, and which benchmark files it has besides. One that has moved is known by
 * its name. All are relative to the repository.
 */
export function locateFiles(
  commit: SideSource & Pick<SidePlan, 'scratch'>,
  files: string[],
  wouldRun: (file: string) => boolean,
): Pick<SidePlan, 'files' | 'gone'> {
  if (commit.fromWorkingTree) return { files: Object.fromEntries(files.map((file) => [file, file])), gone: [] }
  const [own, working] = [new Set(filesOf(commit)), new Set(listingOf(commit).files)]
  const removed = new Set([...own].filter((file) => !working.has(file)))
  const locate = (file: string) => {
    if (own.has(file)) return file
    const namesakes = [...removed].filter((other) => basename(other) === basename(file))
    const [moved] = namesakes.sort((a, b) => sharedEnding(b, file) - sharedEnding(a, file))
    removed.delete(moved ?? '')
    return moved ?? null
  }
  return { files: Object.fromEntries(files.map((file) => [file, locate(file)])), gone: [...removed].filter(wouldRun) }
}
