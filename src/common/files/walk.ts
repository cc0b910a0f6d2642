import { lstatSync, readdirSync, type Stats } from 'node:fs'

/** What is at a path itself, without following a link there. */
export function entryAt(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false })
  } catch {
    // A part of the path is a file, or cannot be read.
    return undefined
  }
}

/** Empty for anything but a folder that can be read. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort()
  } catch {
    return []
  }
}

/** Yields a path and everything under it, each folder before its entries. Does not follow links. */
export function* walk(path: string, skips?: (path: string) => boolean): Generator<[path: string, entry: Stats]> {
  const entry = skips?.(path) ? undefined : entryAt(path)
  if (!entry) return
  yield [path, entry]
  if (entry.isDirectory()) for (const name of namesIn(path)) yield* walk(`${path}/${name}`, skips)
}

/** The bytes of the files under a path. It stops counting beyond `most`. */
export function sizeOf(path: string, most = Number.POSITIVE_INFINITY): number {
  let bytes = 0
  for (const [, entry] of walk(path)) {
    if (entry.isFile()) bytes += entry.size
    if (bytes > most) break
  }
  return bytes
}
