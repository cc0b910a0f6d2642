// Gives a side today's installed packages. Each is copied when it is first asked for, with all that it depends on.
import { existsSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'pathe'
import { realPath, textOf, upwardsFrom, within } from '../files/paths.ts'
import { entryAt, namesIn } from '../files/walk.ts'
import { dependenciesOf, isManifest, manifestIn } from '../packages/manifest.ts'
import { packageOf } from '../text/packages.ts'
import { borrow, followLinks, isBorrowed, link, listingOf } from './borrow.ts'
import { publishedIn } from './published.ts'
import { filesOfRun, inSide, type Side, TOOLS } from './side.ts'

const NEEDED = ['dependencies', 'optionalDependencies', 'peerDependencies', 'peerDependenciesMeta']

/** The places that this process has dealt with, for each making of a side. */
const supplied = new WeakMap<Side, Set<string>>()

export interface Supplying {
  /** Today's package will do even where the side has an install of its own, which lacks it. */
  orBorrowed?: boolean
  /** A build may write into any package, so it gets copies of the tools too. */
  forBuild?: boolean
}

/** A path with the links to its folder followed, and its last part as it is. */
const entryOf = (side: Side, path: string) => join(followLinks(side, dirname(path)), basename(path))

/** Where a package is in the user's terms, as Node would find it from `folder`. */
function placeOf(side: Side, name: string, folder: string, orBorrowed: boolean): string | undefined {
  const places = upwardsFrom(folder).map((above) => `${above.replace(/\/$/, '')}/node_modules/${name}`)
  const own = side.installed ? places.find((place) => entryAt(inSide(side, place))) : undefined
  const mayBorrow = (place: string) => orBorrowed || !side.installed || !within(side.repository, place)
  // A workspace package that has moved has a link to today's folder of packages.
  const isMoved = (place: string) => entryAt(inSide(side, place.slice(0, -name.length - 1)))?.isSymbolicLink()
  const exists = (place: string) =>
    existsSync(place) || existsSync(inSide(side, place)) || (isMoved(place) && existsSync(entryOf(side, place)))
  return own ?? places.filter(mayBorrow).find(exists)
}

/** What stands in for a package of today's: a tool itself, or the published version that the side is to have. */
function standInFor(side: Side, name: string, place: string, { forBuild }: Supplying): string | undefined {
  if (!TOOLS.includes(name) && name !== side.fromWorkingTree?.published?.name) return undefined
  const installed = upwardsFrom(join(side.repository, side.cwd)).map((above) => join(above, 'node_modules', name))
  const usual = installed.find(existsSync)
  if (TOOLS.includes(name) && !forBuild) return usual && realPath(usual)
  // Another package may depend on quite another version, which stays.
  const isNamed = !packageOf(dirname(place.slice(0, -name.length))) || realPath(place) === realPath(usual ?? '/')
  return name === side.fromWorkingTree?.published?.name && isNamed && existsSync(place) ? publishedIn(side) : undefined
}

/** Has the side find a package from one of the user's folders. */
export function supplyPackage(side: Side, name: string, folder: string, how: Supplying = {}): void {
  const place = placeOf(side, name, folder, !!how.orBorrowed)
  const done = supplied.get(side) ?? new Set()
  if (!place || done.has(`${place} ${how.forBuild}`)) return
  supplied.set(side, done.add(`${place} ${how.forBuild}`))
  const standIn = standInFor(side, name, place, how)
  if (standIn && realPath(inSide(side, place)) !== standIn) link(side, entryOf(side, place), standIn)
  if (standIn && TOOLS.includes(name)) return
  const real = followLinks(side, place)
  const manifest = inSide(side, join(real, 'package.json'))
  // A package of the workspace has the side's own files, and one of its install is whole.
  const isOwn = existsSync(manifest) && !isBorrowed(side, manifest)
  if (!isOwn || (!side.installed && packageOf(real))) borrow(side, real)
  for (const other of Object.keys(dependenciesOf(manifestIn(dirname(manifest)), NEEDED)))
    supplyPackage(side, other, real, { ...how, orBorrowed: !isOwn })
}

/** The same for the package that one of the user's paths lies in. */
export function supplyPackageAt(side: Side, path: string, how: Supplying): void {
  const name = packageOf(path)
  if (name) supplyPackage(side, name, path.slice(0, path.lastIndexOf(`/node_modules/${name}`)) || '/', how)
}

/** The user's `node_modules` folders: of each package in the repository, and above it. */
export function packageFolders(side: Side): string[] {
  const owners = listingOf(side)
    .files.filter(isManifest)
    .map((file) => join(side.repository, dirname(file)))
  const all = [...owners, ...upwardsFrom(join(side.repository, side.cwd))].map((owner) => join(owner, 'node_modules'))
  return [...new Set(all)].filter(existsSync)
}

/** For a build, and for a benchmark whose imports cannot be seen. What tools have cached among the packages stays out. */
export function supplyAllPackages(side: Side, how: Supplying = {}): void {
  const supply = (folder: string, name: string): void => {
    const path = join(folder, name)
    if (/^@[^/]*$/.test(name)) for (const inner of namesIn(path)) supply(folder, `${name}/${inner}`)
    else if (!name.startsWith('.')) supplyPackage(side, name, dirname(folder), how)
    else if (name === '.bin' || entryAt(path)?.isFile()) borrow(side, path)
    // pnpm and Bun keep here what packages use without declaring it.
    else for (const inner of namesIn(join(path, 'node_modules'))) supply(join(path, 'node_modules'), inner)
  }
  for (const folder of packageFolders(side).filter((one) => !side.installed || !within(side.repository, one)))
    for (const name of namesIn(folder)) supply(folder, name)
}

/** Yarn's Plug'n'Play has a map of archives in the place of `node_modules`. */
export function supplyPlugAndPlay(side: Side): void {
  const root = upwardsFrom(join(side.repository, side.cwd)).find((folder) => existsSync(join(folder, '.pnp.cjs')))
  if (!root) return
  const files = ['.pnp.cjs', '.pnp.loader.mjs', '.pnp.data.json', '.yarn/install-state.gz'].map((name) =>
    join(root, name),
  )
  for (const file of files) borrow(side, file)
  const map = files.map((file) => textOf(inSide(side, file))).join()
  for (const [, place = ''] of map.matchAll(/"packageLocation": "([^"]*?(?:\.zip|\/node_modules\/[^"]*))/g))
    borrow(side, resolve(root, place))
}

/** A workspace package that has moved since the commit is known by its name. Today's links to it lead to the commit's. */
export function linkMovedPackages(side: Side): void {
  const folders = side.changed.filter(isManifest).map((file) => join(side.repository, dirname(file)))
  const nameIn = (folder: string) => manifestIn(inSide(side, folder)).name
  for (const working of folders) {
    const { name } = manifestIn(working)
    const own = name && nameIn(working) !== name && folders.find((folder) => nameIn(folder) === name)
    if (!own) continue
    filesOfRun(side).link(inSide(side, join(working, 'node_modules')), inSide(side, join(own, 'node_modules')))
    for (const place of packageFolders(side).map((folder) => join(folder, name)))
      if (realPath(place) === working) filesOfRun(side).link(inSide(side, own), inSide(side, entryOf(side, place)))
  }
}
