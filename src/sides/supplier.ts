// Gives a side what a run of it has missed. What the run has made for itself by its end was not missed.
import { existsSync } from 'node:fs'
import { dirname, isAbsolute, join, parse, resolve } from 'pathe'
import { within } from '../files/paths.ts'
import { namesIn, sizeOf, walk } from '../files/walk.ts'
import type { Recording } from '../process/recording/recorder.ts'
import { packageNamedBy } from '../text/packages.ts'
import {
  borrow,
  borrowEmpty,
  followLinks,
  gains,
  isBorrowed,
  isLeftOut,
  isListed,
  loansOf,
  unlistedOf,
} from './borrow.ts'
import { supplyAllPackages, supplyPackage } from './packages.ts'
import { inSide, type Side, userPathOf } from './side.ts'

/** What another process or native code reads cannot be seen. It gets each ignored file or folder up to this size unasked. */
const MOST_UNASKED_BYTES = 10e6

/** The files that a module's path may stand for, since an import may leave the extension out. */
const filesFor = (path: string) =>
  namesIn(dirname(path))
    .filter((name) => [name, parse(name).name].includes(parse(path).base))
    .map((name) => join(dirname(path), name))

/** The user's paths for those of the side's that lead nowhere. An install of its own lacks nothing. */
const missed = (side: Side, paths: string[]) =>
  paths
    .flatMap((path) => (existsSync(path) ? [] : (userPathOf(side, path) ?? [])))
    .filter((path) => !side.installed || !within(side.repository, path)?.includes('node_modules/'))

/** A file, or a folder with nothing in it. */
function borrowEntry(side: Side, path: string): void {
  borrowEmpty(side, path)
  if (!existsSync(inSide(side, path))) borrow(side, path)
}

/** The folder comes first, since a write may have needed no more. The second file from an ignored folder brings the rest. */
function borrowNeeded(side: Side, path: string): void {
  const folder = followLinks(side, dirname(path))
  if (gains(side, () => borrowEmpty(side, folder))) return
  const isSecond = !isListed(side, folder) && loansOf(side).some((loan) => dirname(loan.path) === folder)
  if (gains(side, () => borrowEntry(side, path)) && isSecond) fill(side, folder)
}

/** A listing shows the ignored entries too, unless the folder is one that the side fills for itself. */
function fill(side: Side, folder: string): void {
  const isOwn = () => [...walk(inSide(side, folder))].some(([path, entry]) => entry.isFile() && !isBorrowed(side, path))
  if (within(folder, side.repository)) return
  if (!isListed(side, folder) && !isOwn()) borrow(side, folder)
  for (const path of isListed(side, folder) ? namesIn(folder).map((name) => join(folder, name)) : [])
    if (!isListed(side, path) && !isLeftOut(side, path)) borrowEntry(side, path)
}

function supplyModule(side: Side, { id, importer }: Recording['required'][number], hasFailed: boolean): void {
  const folder = userPathOf(side, dirname(importer))
  if (folder && !id.startsWith('.') && !isAbsolute(id)) supplyPackage(side, packageNamedBy(id) ?? id, folder)
  else
    for (const file of missed(side, [resolve(dirname(importer), id)]).flatMap(filesFor))
      if (hasFailed || !isListed(side, file)) borrowNeeded(side, file)
}

function supplyUnseen(side: Side, mostBytes: number): void {
  supplyAllPackages(side)
  for (const path of unlistedOf(side))
    if (!existsSync(inSide(side, path)) && sizeOf(followLinks(side, path), mostBytes) <= mostBytes) borrow(side, path)
}

/** A new work.js must not get in the way of the commit's work.ts. */
function supplyAdded(side: Side): void {
  for (const path of side.changed.map((file) => join(side.repository, file)))
    if (filesFor(inSide(side, path.replace(/\.\w+$/, ''))).length === 0) borrow(side, path)
}

/** `error` is the message that the run failed with, in `cwd`. Gives whether the side has gained anything. */
export function supplyMissed(side: Side, run: Recording, cwd: string, error: string | undefined): boolean {
  const hasFailed = error !== undefined
  const [, id, importer] = /Cannot find (?:package|module) '(.*)' imported from (.*)/.exec(error ?? '') ?? []
  const modules = id && importer ? [...run.required, { id: id.replace('file://', ''), importer }] : run.required
  const named = Array.from(error?.matchAll(/'([^'\n]+)'/g) ?? [], ([, path]) => resolve(cwd, path as string))
  // An earlier miss may be that of a cache, which the run was about to fill.
  const fatal = missed(side, hasFailed ? [...named, ...run.folders.slice(-1), ...run.files.slice(-1)] : [])
  const optional = missed(side, [...run.files, ...run.folders]).filter((path) => !isListed(side, path))
  const listed = run.folders.flatMap((folder) => (existsSync(folder) ? (userPathOf(side, folder) ?? []) : []))
  const steps = [
    () => modules.map((module) => supplyModule(side, module, hasFailed)),
    ...fatal.map((path) => () => borrowNeeded(side, path)),
    () => listed.map((folder) => fill(side, followLinks(side, folder))),
    ...(hasFailed ? optional.reverse().map((path) => [path]) : [optional]).map(
      (paths) => () => paths.map((path) => borrowEntry(side, path)),
    ),
    () => run.opaque && supplyUnseen(side, MOST_UNASKED_BYTES),
    () => run.opaque && hasFailed && supplyAdded(side),
    () => run.opaque && hasFailed && supplyUnseen(side, Number.POSITIVE_INFINITY),
  ]
  return steps.some((step) => gains(side, step))
}
