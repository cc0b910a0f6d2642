// A shard's blob holds absolute paths from its own checkout, which may differ from the checkout that merges.
import { readdirSync, readFileSync } from 'node:fs'
import { join, relative } from 'pathe'
import type { TestSpecification } from 'vitest/node'
import { OwnFolder } from '../../common/files/own-folder.ts'
import { scratchFolder } from '../../common/files/scratch.ts'

/** A blob is a flat array of values, in which an object refers to each of its strings by index. */
function withLocalPaths(blob: string, files: TestSpecification[]): string {
  const values: unknown[] = JSON.parse(blob)
  const stringAt = (place: unknown) => String(values[Number(place)])
  const moves = new Map<string, string>()
  for (const { filepath, name, projectName } of values.map(Object).filter((value) => 'filepath' in value)) {
    const own = files.find(
      ({ project, moduleId }) =>
        project.name === (projectName ? stringAt(projectName) : '') &&
        relative(project.config.root, moduleId) === stringAt(name),
    )
    if (own) moves.set(stringAt(filepath), own.moduleId)
  }
  return JSON.stringify(values.map((value) => moves.get(value as string) ?? value))
}

/** Returns a folder of copies with this checkout's paths. If a file is not a blob, Vitest is left to report that. */
export function blobsFor(folder: string, files: TestSpecification[]): string {
  try {
    const blobs = readdirSync(folder).map(
      (name) => [name, withLocalPaths(readFileSync(join(folder, name), 'utf8'), files)] as const,
    )
    const copies = new OwnFolder(scratchFolder())
    for (const [name, text] of blobs) copies.write(join(copies.root, 'blobs', name), text)
    return blobs.length > 0 ? join(copies.root, 'blobs') : folder
  } catch {
    return folder
  }
}
