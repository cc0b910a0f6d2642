// What did one side use that the other did not? That is evidence, and no proof: it only decides how long they are timed.
import { fileHash, hashOf } from '../../files/hash.ts'
import { namesIn } from '../../files/walk.ts'
import { dataOf, isData, packagesOf } from '../../sides/audit.ts'
import { inSide, nameOf, rootOf, userPathOf, withUserPaths } from '../../sides/side.ts'
import type { TrialRun } from '../../sides/trial-run.ts'
import { packageOf } from '../../text/packages.ts'
import { codeRunIn } from './code-run.ts'

export interface Differences {
  /** The modules, files and packages that differ, of those that either side has used. Edits in code that never ran count only where there are no others. */
  names: string[]
  /** The files among them that were read as data. */
  data: string[]
  /** The functions that ran are the same on both sides, and so is all that they were seen to read. */
  sameCode: boolean
}

/** The folder that an imported package is kept in, and the comments with paths that Vitest adds. */
const PLACES = /(?<=")[^"\n]*\/node_modules\/|\s*^\/\/# .*/gm

/** What stands for each script, by its name: for its whole text, or for the code of it that ran. */
function scriptHashes({ scripts, side, target }: TrialRun, part: 'whole' | 'run', file = ''): Map<string, string> {
  // Vite may write a path from its own root, so only the last two parts of the side's are sure to be in it.
  const root = rootOf(side).split('/').slice(-2).join('/')
  const hashes = new Map<string, string>()
  for (const [id, { text, uncalled }] of scripts) {
    if (packageOf(id) || isData(id)) continue
    const code = part === 'run' ? codeRunIn(text ?? '', uncalled) : text
    // The benchmark file goes by one name, whichever version of it ran.
    const name = id === target.program.file ? file : withUserPaths(nameOf(side, id), side.scratch)
    if (code) hashes.set(name, hashOf(code.replace(PLACES, '').replaceAll(root, '')))
  }
  return hashes
}

/** For a folder, its entries, apart from those that a side has or lacks by how it was made. */
const dataHash = (path: string) =>
  fileHash(path) ||
  namesIn(path)
    .filter((name) => !['.git', 'node_modules'].includes(name))
    .join()

/** Files of packages are the same for many benchmarks. */
const packageFileHashes = new Map<string, string>()

function packageFileHash(path: string): string {
  if (!packageFileHashes.has(path)) packageFileHashes.set(path, fileHash(path))
  return packageFileHashes.get(path) as string
}

const otherHashes = (run: TrialRun) =>
  new Map([
    ...Array.from(
      packagesOf(run),
      ([name, paths]) => [name, hashOf(paths.map(packageFileHash).filter(Boolean).sort())] as const,
    ),
    ["Vitest's config", run.config],
  ])

/** Two runs with the same fingerprint loaded, or ran, the same code on the same data. */
export function fingerprintOf(run: TrialRun, part: 'whole' | 'run'): string {
  const data = dataOf(run).map((path) => [nameOf(run.side, path), dataHash(path)])
  return hashOf([...scriptHashes(run, part), ...data, ...otherHashes(run)].map(String).sort())
}

const differingKeys = (one: Map<string, string>, other: Map<string, string>) =>
  [...new Set([...one.keys(), ...other.keys()])].filter((key) => one.get(key) !== other.get(key))

export function differencesBetween(base: TrialRun, head: TrialRun): Differences {
  const { runtime, published } = base.side.fromWorkingTree ?? {}
  // What two runtimes record cannot be set side by side, and their trees are the same.
  if (runtime)
    return { names: [`the runtime (the base ran on ${runtime.kind} ${runtime.version})`], data: [], sameCode: false }
  const file = nameOf(head.side, head.target.program.file)
  const read = [base, head].flatMap((run) => dataOf(run).flatMap((path) => userPathOf(run.side, path) ?? []))
  const data = [...new Set(read)]
    .filter((path) => dataHash(inSide(base.side, path)) !== dataHash(inSide(head.side, path)))
    .map((path) => nameOf(head.side, path) || '.')
  // The package that the user has named always counts.
  const named = published && packagesOf(base).has(published.name) ? [published.name] : []
  const edited = differingKeys(scriptHashes(base, 'whole', file), scriptHashes(head, 'whole', file))
  const ran = edited.length > 0 ? [base, head].map((run) => scriptHashes(run, 'run', file)) : []
  const [before = new Map(), now = new Map()] = ran
  // In a script that is the same and ran on both sides, it may be chance that only one took a rare path.
  const ranOtherwise = differingKeys(before, now).filter(
    (name) => edited.includes(name) || before.has(name) !== now.has(name),
  )
  const reached = [
    ...new Set([...ranOtherwise, ...data, ...named, ...differingKeys(otherHashes(base), otherHashes(head))]),
  ]
  return {
    names: reached.length > 0 ? reached : edited,
    // Node reads a package.json to load the code beside it.
    data: data.filter((name) => !name.endsWith('package.json')),
    sameCode: reached.length === 0 && !base.opaque && !head.opaque,
  }
}
