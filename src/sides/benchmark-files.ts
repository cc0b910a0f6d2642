// Every side runs the working tree's benchmark files. A commit may have versions of its own, under other names too.
import { existsSync } from 'node:fs'
import { join } from 'pathe'
import { textOf } from '../files/paths.ts'
import { git } from '../git/git.ts'
import { copyInto } from './copies.ts'
import { filesOfRun, rootOf, type Side, type SideSettings } from './side.ts'
import type { Listing } from './side-files.ts'

/** The commit's benchmark files, relative to the repository. */
export interface OwnVersions {
  /** For each of the working tree's files that the commit has in another form: its name and its text there. */
  edited: Map<string, { file: string; text: string }>
  /** Those of the working tree that the commit lacks, and the other way round. */
  added: string[]
  gone: string[]
}

/** The name in the side of each of the working tree's files that git takes for a renamed one. */
function renames(side: Side, gone: string[], added: string[]): Map<string, string> {
  if (gone.length === 0 || added.length === 0) return new Map()
  const own = filesOfRun(side)
  const folder = own.makeFolder(`${rootOf(side)}.renames`)
  for (const file of gone) own.copy(join(side.folder, file), join(folder, 'a', file))
  for (const file of added) own.copy(join(side.repository, file), join(folder, 'b', file))
  // A benchmark file is short, so a new import can be most of it. Only a benchmark of the same name is taken from the other.
  const args = ['diff', '--no-index', '--find-renames=1%', '--name-status', '-z', 'a', 'b']
  const listed = git(folder, args, {}, '', [1]).matchAll(/R\d+\0a\/([^\0]*)\0b\/([^\0]*)/g)
  own.remove(folder)
  return new Map(Array.from(listed, ([, before = '', now = '']) => [now, before]))
}

export function ownVersionsIn(side: Side, own: Listing, working: Listing, settings: SideSettings): OwnVersions {
  const removed = side.changed.filter((file) => !working.has(file) && settings.isBenchmarkFile(file))
  const lacking = settings.benchmarkFiles.filter((file) => !own.has(file))
  const renamed = renames(side, removed, lacking)
  const edited: OwnVersions['edited'] = new Map()
  for (const working of settings.benchmarkFiles.filter((file) => side.changed.includes(file))) {
    const file = renamed.get(working) ?? working
    if (own.has(file)) edited.set(working, { file, text: textOf(join(side.folder, file)) ?? '' })
  }
  return {
    edited,
    added: lacking.filter((file) => !renamed.has(file)),
    gone: removed.filter((file) => settings.isAskedFor(file) && ![...renamed.values()].includes(file)),
  }
}

/** The folder named `benchmark` that holds a file, with a slash at its end. */
const benchmarkFolderOf = (file: string) => /^(?:.*\/)?benchmark\//.exec(file)?.[0] ?? []

/** Gives the side the snapshot's benchmark files, and the helpers in their `benchmark` folders that it lacks. */
export function addBenchmarkFiles(side: Side, snapshot: Side, working: Listing, settings: SideSettings): void {
  const { benchmarkFiles, time } = settings
  const lacks = (file: string) => !existsSync(join(side.folder, file))
  const folders = [...new Set(benchmarkFiles.flatMap(benchmarkFolderOf))]
  const changed = side.changed.filter((file) => working.has(file))
  const helpers = changed.filter((file) => lacks(file) && folders.some((folder) => file.startsWith(folder)))
  for (const file of [...helpers, ...changed.filter((one) => benchmarkFiles.includes(one))])
    filesOfRun(side).copyIfReadable(join(snapshot.folder, file), join(side.folder, file), time)
  side.copied.push(...helpers)
  // One that git ignores may be a build's, and then each side has made its own.
  const ignored = benchmarkFiles.filter(lacks).map((file) => join(side.repository, file))
  side.copied.push(...copyInto(side, ignored, time))
}
