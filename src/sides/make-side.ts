// Makes a side as a person would: its files, then its packages, then its build.
import { existsSync, readlinkSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'pathe'
import { fileHash } from '../files/hash.ts'
import { OutOfBounds } from '../files/own-folder.ts'
import { targetOf, textOf, within } from '../files/paths.ts'
import { entryAt, namesIn, walk } from '../files/walk.ts'
import { checkOut, copyGitState, filesOf, gitFolderOf, lfsContentOf, lfsHashOf } from '../git/trees.ts'
import { isLockFile } from '../packages/managers.ts'
import { type RunStep, runStep, type ShowProgress, StepFailed } from '../process/run-step.ts'
import { packageOf } from '../text/packages.ts'
import { borrow, borrowEmpty, followLinks, gains, isBorrowed, listingOf, loansOf, unlistedOf } from './borrow.ts'
import { SideCache } from './cache.ts'
import { differingPackages } from './differing-packages.ts'
import { environmentIn } from './environment.ts'
import { install, prepareInstall } from './install.ts'
import { linkMovedPackages, packageFolders, supplyAllPackages, supplyPackageAt, supplyPlugAndPlay } from './packages.ts'
import { installPublished } from './published.ts'
import { filesOfRun, inSide, rootOf, type Side, type SidePlan, SNAPSHOT, userPathOf } from './side.ts'

/** Gives the side its own files, and lists them. */
function writeFiles(side: Side): string[] {
  const { repository, folder, time } = side
  const own = filesOfRun(side)
  own.makeFolder(folder)
  if (!side.fromWorkingTree) {
    side.notes.push(...checkOut(side, folder, own))
    return filesOf(side)
  }
  const { files } = listingOf(side)
  for (const path of files.map((file) => join(repository, file))) {
    const [target, copy] = [targetOf(path), inSide(side, path)]
    if (target) own.link(inSide(side, target), copy)
    else if (entryAt(path)?.isFile()) own.copyIfReadable(path, copy, time)
  }
  copyGitState(repository, folder, own)
  return files
}

/**
 * After git, an install or a build has written into the side: no link leads out of it, no file is shared with a package
 * manager's store, and all are of one date. Gives the user's paths outside the repository that links lead to.
 */
function seal(side: Side, writer: 'git' | 'step'): string[] {
  const own = filesOfRun(side)
  const outward: string[] = []
  for (const [path, entry] of walk(rootOf(side), (one) => isBorrowed(side, one))) {
    if (entry.isSymbolicLink()) {
      // A commit's links are meant for the working tree's place, and a step's for the side's.
      const written = resolve(dirname(writer === 'git' ? (userPathOf(side, path) as string) : path), readlinkSync(path))
      const target = userPathOf(side, written) ?? written
      own.link(inSide(side, target), path)
      if (within(side.repository, target) === undefined && within(target, side.repository) === undefined)
        outward.push(target)
    } else if (entry.isFile() && entry.nlink > 1) {
      own.copy(path, `${rootOf(side)}.copy`, side.time)
      own.rename(`${rootOf(side)}.copy`, path)
    } else if (entry.isFile() && entry.mtimeMs !== side.time) own.setTime(path, side.time)
  }
  return outward
}

/** An install may have linked to packages in a store of the user's. Their copies are the side's own. */
function adopt(side: Side, outward: string[]): void {
  for (const path of outward) {
    borrow(side, path)
    supplyPackageAt(side, path, { forBuild: true })
  }
  for (const { path } of loansOf(side).filter((loan) => packageOf(loan.path) && !loan.target))
    for (const [copy] of walk(inSide(side, path))) filesOfRun(side).setTime(copy, side.time)
}

function differsFromSnapshot(side: Side, file: string): boolean {
  const [own, working] = [side, { ...side, label: SNAPSHOT }].map((one) =>
    inSide(one, join(side.repository, file)),
  ) as [string, string]
  const [a, b] = [entryAt(own), entryAt(working)]
  if (a?.isSymbolicLink() && b?.isSymbolicLink()) return readlinkSync(own) !== readlinkSync(working)
  return !a?.isFile() || !b?.isFile() || a.size !== b.size || fileHash(own) !== fileHash(working)
}

const changedIn = (side: Side, own: string[]) =>
  [...new Set([...listingOf(side).files, ...own])].filter((file) => differsFromSnapshot(side, file))

async function build(side: Side, run: RunStep): Promise<'alone' | 'with ignored files'> {
  const buildAll = async () => {
    for (const step of side.builds) await run(`Building ${side.name}`, step)
  }
  supplyAllPackages(side, { forBuild: true })
  try {
    // Today's build output must not be there yet: a build that found it might not make its own.
    await buildAll()
    return 'alone'
  } catch (error) {
    // The build may need settings or data that git ignores, or something that an install script has generated.
    const generated = side.installed
      ? []
      : packageFolders(side).flatMap((folder) => namesIn(folder).map((name) => join(folder, name)))
    const lacking = [...unlistedOf(side), ...generated.filter((path) => !entryAt(inSide(side, path)))]
    if (!gains(side, () => lacking.map((path) => borrow(side, path)))) throw error
    await buildAll()
    return 'with ignored files'
  }
}

async function installAndBuild(side: Side, progress: ShowProgress | undefined): Promise<void> {
  const { name, folder, repository, scratch, builds, installed } = side
  const published = side.fromWorkingTree?.published
  const run: RunStep = (title, { command, cwd }, changes) => {
    const env = { ...environmentIn(side, side.env), ...changes }
    return runStep(command, { title, cwd: filesOfRun(side).makeFolder(join(folder, cwd)), env, scratch, progress })
  }
  // A command may name a script that is newer than the commit.
  for (const { command, cwd } of [...builds, { command: (installed && side.install) || '', cwd: side.cwd }])
    for (const path of command.split(/[\s"';&|]+/).map((word) => join(repository, cwd, word)))
      if (side.changed.includes(relative(repository, path))) borrow(side, path)
  for (const path of side.outward) borrow(side, path)
  const todays = installed
    ? prepareInstall(side)
    : packageFolders(side)
        .flatMap(namesIn)
        .filter((entry) => !entry.startsWith('.'))
  // A tag or a range may stand for another version tomorrow, and no save of a watch comes again.
  const cache =
    published || (side.fromWorkingTree && side.isWatched) || !existsSync(join(folder, '.git'))
      ? undefined
      : new SideCache(join(gitFolderOf(repository), 'benchmark-runner/cache'), side, [
          installed,
          side.install,
          side.cwd,
          builds,
          todays,
        ])
  if (cache?.restore()) return progress?.(`Took ${name} from the cache`)
  if (published) await installPublished(side, published, run)
  if (installed) await install(side, run)
  if (installed || published) adopt(side, seal(side, 'step'))
  const built = builds.length > 0 ? await build(side, run) : undefined
  if (built) side.outward = seal(side, 'step')
  if (built !== 'with ignored files') cache?.store()
}

/** Both sides run today's benchmark files. */
function addBenchmarkFiles(side: Side): void {
  for (const [file, ownFile] of Object.entries(side.files)) {
    const path = join(side.repository, file)
    const copy = inSide(side, followLinks(side, path))
    const [own, working] = [textOf(copy), textOf(inSide({ ...side, label: SNAPSHOT }, path))]
    if (own === undefined) borrow(side, path)
    if (own === undefined || working === undefined || own === working) continue
    if (ownFile === file) side.ownTexts[file] = own
    filesOfRun(side).write(copy, working, side.time)
  }
}

export async function makeSide(plan: SidePlan, installed: boolean, progress: ShowProgress | undefined): Promise<Side> {
  const { repository, builds, name } = plan
  const folder = inSide(plan, repository)
  const side: Side = {
    ...plan,
    folder,
    installed,
    changed: [],
    ownTexts: {},
    outward: [],
    differingPackages: [],
    blocked: [],
    notes: [],
  }
  const files = writeFiles(side)
  side.outward = seal(side, 'git')
  for (const file of files) {
    const hash = lfsHashOf(join(folder, file))
    const content = hash && lfsContentOf(hash, repository, file)
    if (content) filesOfRun(side).copy(content, join(folder, file), side.time)
  }
  if (!side.fromWorkingTree) {
    side.changed = changedIn(side, files)
    side.differingPackages = differingPackages(side)
  }
  // A build may bundle any package, or be done by it, so it cannot wait to see which ones a benchmark loads.
  side.installed ||= plan.install !== false && builds.length > 0 && side.differingPackages.length > 0
  const uses =
    plan.install === false
      ? "Both sides ran with today's packages."
      : `${name} gets its own packages where a benchmark loads one that differs.`
  for (const file of side.changed.filter(isLockFile)) side.notes.push(`${file} differs from ${name}'s. ${uses}`)
  try {
    if (!side.installed) linkMovedPackages(side)
    if (!side.installed) supplyPlugAndPlay(side)
    if (side.installed || builds.length > 0 || side.fromWorkingTree?.published) await installAndBuild(side, progress)
    if (!side.installed) supplyPlugAndPlay(side)
  } catch (error) {
    if (!(error instanceof StepFailed || error instanceof OutOfBounds)) throw error
    side.failure = error.message
  }
  borrowEmpty(side, join(repository, side.cwd))
  addBenchmarkFiles(side)
  return side
}

/** Sets a commit's side, as it was made, against a new snapshot. */
export function refreshSide(made: Side, plan: SidePlan): Side {
  const side: Side = { ...made, ...plan, ownTexts: {} }
  side.changed = changedIn(side, filesOf(side))
  if (!side.installed) supplyPlugAndPlay(side)
  borrowEmpty(side, join(side.repository, side.cwd))
  addBenchmarkFiles(side)
  return side
}
