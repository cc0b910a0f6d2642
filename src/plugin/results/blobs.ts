// A shard's blob names files by the paths of its own checkout, which the merge's may not share.
import { readdirSync, readFileSync } from 'node:fs'
import { join, relative } from 'pathe'
import type { TestSpecification } from 'vitest/node'
import { OwnFolder } from '../../files/own-folder.ts'
import { scratchFolder } from '../../files/scratch.ts'

/** A blob is a list of values, in which an object gives each of its strings by its place in that list. */
function movedHere(blob: string, files: TestSpecification[]): string {
  const values: unknown[] = JSON.parse(blob)
  const textAt = (place: unknown) => String(values[Number(place)])
  const moves = new Map<string, string>()
  for (const { filepath, name, projectName } of values.map(Object).filter((value) => 'filepath' in value)) {
    const own = files.find(
      ({ project, moduleId }) =>
        project.name === (projectName ? textAt(projectName) : '') &&
        relative(project.config.root, moduleId) === textAt(name),
    )
    if (own) moves.set(textAt(filepath), own.moduleId)
  }
  return JSON.stringify(values.map((value) => moves.get(value as string) ?? value))
}

/** Gives a folder of copies that name this checkout's files. Where one is no blob, Vitest is left to say so. */
export function blobsFor(folder: string, files: TestSpecification[]): string {
  try {
    const blobs = readdirSync(folder).map(
      (name) => [name, movedHere(readFileSync(join(folder, name), 'utf8'), files)] as const,
    )
    const copies = new OwnFolder(scratchFolder())
    for (const [name, text] of blobs) copies.write(join(copies.root, 'blobs', name), text)
    return blobs.length > 0 ? join(copies.root, 'blobs') : folder
  } catch {
    return folder
  }
}
