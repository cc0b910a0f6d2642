// Finds what one side used and the other did not. This is not proof, so it only decides how long the sides are timed.
import { fileHash, hashOf } from '../../common/files/hash.ts'
import { namesIn } from '../../common/files/walk.ts'
import { packageOf } from '../../common/text/packages.ts'
import { dataOf, isData, packagesOf } from '../sides/audit.ts'
import { inSide, nameOf, rootOf, userPathOf, withUserPaths } from '../sides/side.ts'
import type { TrialRun } from '../sides/trial-run.ts'
import { codeRunIn } from './code-run.ts'

export interface Differences {
  /** The used modules, files and packages that differ. Edits to code that never ran count only if nothing else does. */
  names: string[]
  /** The files among them that were read as data. */
  data: string[]
  /** Both sides ran the same functions and, as far as was recorded, read the same data. */
  sameCode: boolean
}

/** Location-dependent text: the folder of an imported package, and the comments with paths that Vitest adds. */
const LOCATION_TEXT = /(?<=")[^"\n]*\/node_modules\/|\s*^\/\/# .*/gm

/** A hash of each script, by name: of its whole text, or of only the code that ran. */
function scriptHashes({ scripts, side, target }: TrialRun, part: 'whole' | 'run', file = ''): Map<string, string> {
  // Vite may write paths relative to its own root, so only the last two segments of the side's root always appear.
  const root = rootOf(side).split('/').slice(-2).join('/')
  const hashes = new Map<string, string>()
  for (const [id, { text, uncalled }] of scripts) {
    if (packageOf(id) || isData(id)) continue
    const code = part === 'run' ? codeRunIn(text ?? '', uncalled) : text
    // The benchmark file gets the same name, whichever version of it ran.
    const name = id === target.program.file ? file : withUserPaths(nameOf(side, id), side.scratch)
    if (code) hashes.set(name, hashOf(code.replace(LOCATION_TEXT, '').replaceAll(root, '')))
  }
  return hashes
}

/** A folder is represented by its entries' names, except those that depend on how the side was made. */
const dataHash = (path: string) =>
  fileHash(path) ||
  namesIn(path)
    .filter((name) => !['.git', 'node_modules'].includes(name))
    .join()

/** Cached, since many benchmarks use the same package files. */
const packageFileHashes = new Map<string, string>()

function packageFileHash(path: string): string {
  if (!packageFileHashes.has(path)) packageFileHashes.set(path, fileHash(path))
  return packageFileHashes.get(path) as string
}

function otherHashes(run: TrialRun): Map<string, string> {
  const hashes = new Map<string, string>()
  for (const [name, paths] of packagesOf(run))
    hashes.set(name, hashOf(paths.map(packageFileHash).filter(Boolean).sort()))
  return hashes.set("Vitest's config", run.config)
}

/** Two runs with the same fingerprint loaded, or ran, the same code on the same data. */
export function fingerprintOf(run: TrialRun, part: 'whole' | 'run'): string {
  const data = dataOf(run).map((path) => [nameOf(run.side, path), dataHash(path)])
  return hashOf([...scriptHashes(run, part), ...data, ...otherHashes(run)].map(String).sort())
}

const differingKeys = (one: Map<string, string>, other: Map<string, string>) =>
  [...new Set([...one.keys(), ...other.keys()])].filter((key) => one.get(key) !== other.get(key))

export function differencesBetween(base: TrialRun, head: TrialRun): Differences {
  const { runtime, published } = base.side.fromWorkingTree ?? {}
  // Recordings from different runtimes are not comparable, and both sides have the same files anyway.
  if (runtime)
    return { names: [`the runtime (the base ran on ${runtime.kind} ${runtime.version})`], data: [], sameCode: false }
  const file = nameOf(head.side, head.target.program.file)
  const read = [base, head].flatMap((run) => dataOf(run).flatMap((path) => userPathOf(run.side, path) ?? []))
  const data = [...new Set(read)]
    .filter((path) => dataHash(inSide(base.side, path)) !== dataHash(inSide(head.side, path)))
    .map((path) => nameOf(head.side, path) || '.')
  // The package that the user asked to compare always counts as a difference.
  const named = published && packagesOf(base).has(published.name) ? [published.name] : []
  const edited = differingKeys(scriptHashes(base, 'whole', file), scriptHashes(head, 'whole', file))
  const ran = edited.length > 0 ? [base, head].map((run) => scriptHashes(run, 'run', file)) : []
  const [before = new Map(), now = new Map()] = ran
  // If an unedited script ran on both sides, a difference may only mean that one side took a rare path by chance.
  const ranOtherwise = differingKeys(before, now).filter(
    (name) => edited.includes(name) || before.has(name) !== now.has(name),
  )
  const reached = [
    ...new Set([...ranOtherwise, ...data, ...named, ...differingKeys(otherHashes(base), otherHashes(head))]),
  ]
  return {
    names: reached.length > 0 ? reached : edited,
    // Not reported as data: Node reads a package.json just to load the code beside it.
    data: data.filter((name) => !name.endsWith('package.json')),
    sameCode: reached.length === 0 && !base.opaque && !head.opaque,
  }
}
