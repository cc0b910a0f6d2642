// Every side runs the working tree's benchmark files. A commit may also have its own versions, possibly renamed.
import { existsSync } from 'node:fs'
import { join } from 'pathe'
import { textOf } from '../../common/files/paths.ts'
import { git } from '../../common/git/git.ts'
import { copyInto } from './copies.ts'
import { rootOf, type Side, type SideSettings, scratchWriter } from './side.ts'
import type { FileHashes } from './side-files.ts'

/** The commit's benchmark files, relative to the repository. */
export interface OwnVersions {
  /** For each working-tree file that differs in the commit: its name and text in the commit. */
  edited: Map<string, { file: string; text: string }>
  /** `added` are only in the working tree, and `gone` only in the commit. */
  added: string[]
  gone: string[]
}

/** Maps working-tree names to the side's names, for the files that git detects as renamed. */
function renames(side: Side, gone: string[], added: string[]): Map<string, string> {
  if (gone.length === 0 || added.length === 0) return new Map()
  const own = scratchWriter(side)
  const folder = own.makeFolder(`${rootOf(side)}.renames`)
  for (const file of gone) own.copy(join(side.folder, file), join(folder, 'a', file))
  for (const file of added) own.copy(join(side.repository, file), join(folder, 'b', file))
  // Benchmark files are short, so a new import can be most of one. A false match is safe: the names inside must agree.
  const args = ['diff', '--no-index', '--find-renames=1%', '--name-status', '-z', 'a', 'b']
  const listed = git(folder, args, {}, '', [1]).matchAll(/R\d+\0a\/([^\0]*)\0b\/([^\0]*)/g)
  own.remove(folder)
  return new Map(Array.from(listed, ([, before = '', now = '']) => [now, before]))
}

export function ownVersionsIn(side: Side, own: FileHashes, working: FileHashes, settings: SideSettings): OwnVersions {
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

/** The enclosing folder named `benchmark`, with a trailing slash. */
const benchmarkFolderOf = (file: string) => /^(?:.*\/)?benchmark\//.exec(file)?.[0] ?? []

/** Copies the snapshot's benchmark files to the side, plus any helpers it lacks from their `benchmark` folders. */
export function addBenchmarkFiles(side: Side, snapshot: Side, working: FileHashes, settings: SideSettings): void {
  const { benchmarkFiles, time } = settings
  const lacks = (file: string) => !existsSync(join(side.folder, file))
  const folders = [...new Set(benchmarkFiles.flatMap(benchmarkFolderOf))]
  const changed = side.changed.filter((file) => working.has(file))
  const helpers = changed.filter((file) => lacks(file) && folders.some((folder) => file.startsWith(folder)))
  for (const file of [...helpers, ...changed.filter((one) => benchmarkFiles.includes(one))])
    scratchWriter(side).copyIfReadable(join(snapshot.folder, file), join(side.folder, file), time)
  side.copied.push(...helpers)
  // A git-ignored benchmark file may be build output, so it is copied only if the side has not built its own.
  const ignored = benchmarkFiles.filter(lacks).map((file) => join(side.repository, file))
  side.copied.push(...copyInto(side, ignored, time))
}
