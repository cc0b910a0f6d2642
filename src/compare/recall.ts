// In a watch, what each benchmark's last comparison found, and what that depended on. A save compares only those it can have changed.
import { deserialize, serialize } from 'node:v8'
import { join } from 'pathe'
import { fileHash, hashOf } from '../files/hash.ts'
import { textOf, within } from '../files/paths.ts'
import type { Target } from '../process/fresh-process.ts'
import type { LeftOut, Scored } from '../run/outcome.ts'
import { listingOf } from '../sides/borrow.ts'
import { filesOfRun, findingsIn, inSide, type SidePlan } from '../sides/side.ts'
import { packageOf } from '../text/packages.ts'
import { usedBy } from './same-code/differences.ts'
import type { Matched } from './sides.ts'

export type Finding = Scored | LeftOut['facts']

interface Entry {
  finding: Finding
  /** The repository's files that the head used, and what stands for their content. */
  paths: string[]
  files: string
  /** Stands for the code that ran, and its data. */
  run: string
}

export class Recall {
  readonly #snapshot: SidePlan
  /** Stands for all that no trial run shows: the project, and its config. */
  readonly #setting: unknown

  constructor(snapshot: SidePlan, setting: unknown) {
    this.#snapshot = snapshot
    this.#setting = setting
  }

  #placeOf({ program, selector }: Target): string {
    return join(findingsIn(this.#snapshot.scratch), hashOf(program.file, program.runtime, selector, this.#setting))
  }

  #entryOf(target: Target): Entry | undefined {
    const text = textOf(this.#placeOf(target))
    return text ? deserialize(Buffer.from(text, 'base64')) : undefined
  }

  /** A new file may change what an import leads to. */
  #filesHash(paths: string[]): string {
    const snapshot = this.#snapshot
    const hashAt = (path: string) => fileHash(inSide(snapshot, path)) || fileHash(path)
    return hashOf(
      listingOf(snapshot).files,
      paths.map((path) => hashAt(join(snapshot.repository, path))),
    )
  }

  /** A profile names lines, which any edit may move. */
  #runHash({ base, head }: Matched, finding: Finding): string {
    const namesLines = 'pairing' in finding && !!Object(finding.pairing).explanation
    return hashOf([base, head].map((run) => usedBy(run, namesLines ? 'whole' : 'run').fingerprint))
  }

  /** Where none of the files that the benchmark used has been edited, so that it needs no trial run. */
  byFiles(target: Target): Finding | undefined {
    const entry = this.#entryOf(target)
    return entry && entry.files === this.#filesHash(entry.paths) ? entry.finding : undefined
  }

  byRun(target: Target, match: Matched): Finding | undefined {
    const entry = this.#entryOf(target)
    return entry && entry.run === this.#runHash(match, entry.finding) ? entry.finding : undefined
  }

  /** What another process or native code uses cannot be seen, so such a benchmark is compared after every save. */
  keep(target: Target, match: Matched, finding: Finding): void {
    if (match.base.opaque || match.head.opaque) return
    const used = [match.base, match.head].flatMap((run) => usedBy(run, 'whole').paths)
    const own = within(this.#snapshot.repository, target.program.file) ?? ''
    const paths = [...new Set([own, ...used.filter((path) => !packageOf(path))])]
    const entry: Entry = { finding, paths, files: this.#filesHash(paths), run: this.#runHash(match, finding) }
    filesOfRun(this.#snapshot).write(this.#placeOf(target), serialize(entry).toString('base64'))
  }
}
