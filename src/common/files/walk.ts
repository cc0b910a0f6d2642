import { lstatSync, readdirSync, type Stats } from 'node:fs'
import { orUndefined } from '../errors/attempt.ts'

/** What is at a path itself, without following a link there. */
export const entryAt = (path: string): Stats | undefined =>
  orUndefined(() => lstatSync(path, { throwIfNoEntry: false }))

/** Empty for anything but a folder that can be read. */
export const namesIn = (folder: string): string[] => orUndefined(() => readdirSync(folder).sort()) ?? []

/** Yields a path and everything under it, each folder before its entries. Does not follow links. */
export function* walkFiles(path: string, skips?: (path: string) => boolean): Generator<[path: string, entry: Stats]> {
  const entry = skips?.(path) ? undefined : entryAt(path)
  if (!entry) return
  yield [path, entry]
  if (entry.isDirectory()) for (const name of namesIn(path)) yield* walkFiles(`${path}/${name}`, skips)
}

/** The bytes of the files under a path.  */
export function sizeOf(path: string): number {
  let bytes = 0
  for (const [, entry] of walkFiles(path)) if (entry.isFile()) bytes += entry.size
  return bytes
}
