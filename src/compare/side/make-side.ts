// Makes a side as a person would: the commit's files, then its packages, then its build.

import { existsSync, statSync } from 'node:fs'
import { basename, dirname, join, relative } from 'pathe'
import { OutOfBounds } from '../../files/own-folder.ts'
import { realPath, within } from '../../files/paths.ts'
import { SideCache } from './cache.ts'
import { changedFiles, checkOut, filesOf, workingFiles } from './check-out.ts'
import { lockFileIn, prepareInstall } from './install.ts'
import { isThere, isToolCache, type Mirroring, mirror } from './mirror.ts'
import { ANY_PACKAGE, differingPackages, isManifest, LOCK_FILES, manifestAt, packagesNamedIn } from './packages.ts'
import { installPublished } from './published.ts'
import { runStep, type ShowProgress, StepFailed } from './run-step.ts'
import { copyIfAdded, filesOfRun, folderOf, ownVersionOf, type Side, type SidePlan, type Step, textOf } from './side.ts'

/** They do the measuring, so they are today's on every side. */
export const TOOLS = ['vitest', 'vitest-benchmark-runner']

/** A larger file is linked, although a write to it then changes today's. */
const MOST_COPIED_BYTES = 100e6

const isHuge = (path: string) => statSync(path).size > MOST_COPIED_BYTES

const isPackagesOrGit = (path: string) => ['node_modules', '.git'].includes(basename(path))

/** The commit's files and today's. */
interface FileLists {
  own: string[]
  today: string[]
  ignored: string[]
}

/** A link into the working tree leads to the side's own copy. A workspace package is found by name, should it have moved. */
function retargeting({ repository, folder }: Side, { own }: FileLists): Mirroring['retarget'] {
  const nameAt = (root: string, path: string) => manifestAt(join(root, path, 'package.json')).name
  const packages = own.filter(isManifest).map(dirname)
  return (target) => {
    const path = within(repository, target) ?? within(repository, realPath(target))
    if (path === undefined) return target
    const name = path.includes('node_modules/') ? undefined : nameAt(repository, path)
    const moved = name && nameAt(folder, path) !== name && packages.find((other) => nameAt(folder, other) === name)
    return join(folder, moved || path)
  }
}

/** Each of today's `node_modules` folders, with its place in the side. */
function packageFolders(side: Side, listing: FileLists): [from: string, to: string][] {
  const retarget = retargeting(side, listing)
  const owners = new Set(['.', ...[...listing.today, ...listing.own].filter(isManifest).map(dirname)])
  return [...owners]
    .map((owner) => join(side.repository, owner))
    .filter((owner) => existsSync(join(owner, 'node_modules')))
    .map((owner) => [realPath(join(owner, 'node_modules')), join(retarget(owner), 'node_modules')])
}

function mirrorPackages(side: Side, listing: FileLists): void {
  // A build may write into its packages, which through a hard link would change the user's.
  const how = { mayLink: () => side.builds.length === 0, retarget: retargeting(side, listing), skips: isToolCache }
  for (const [from, to] of packageFolders(side, listing)) mirror(filesOfRun(side), from, to, how)
}

function linkTools(side: Side, listing: FileLists): void {
  for (const [from, to] of packageFolders(side, listing)) {
    for (const tool of TOOLS.filter((name) => existsSync(join(from, name)))) {
      filesOfRun(side).link(realPath(join(from, tool)), join(to, tool))
    }
  }
}

/** Packages that are installed above the repository are found from the side too. */
function linkOuterPackages(side: Side): void {
  const { repository, folder } = side
  for (let up = '..'; join(repository, up) !== join(repository, up, '..'); up = join(up, '..')) {
    const [from, to] = [repository, folder].map((root) => join(root, up, 'node_modules')) as [string, string]
    if (existsSync(from) && !isThere(to)) filesOfRun(side).link(from, to)
  }
}

/** Copies what git ignores, where the side has none of its own, and notes each file. */
function copyIgnored(side: Side, listing: FileLists): void {
  const { repository, folder, scratch } = side
  const how: Mirroring = {
    mayLink: isHuge,
    retarget: retargeting(side, listing),
    skips: (path) => path === scratch || isPackagesOrGit(path),
  }
  for (const entry of listing.ignored.map((path) => path.replace(/\/$/, '')))
    for (const copy of mirror(filesOfRun(side), join(repository, entry), join(folder, entry), how))
      side.copied.push(relative(folder, copy))
}

async function installAndBuild(side: Side, listing: FileLists, progress: ShowProgress | undefined): Promise<void> {
  const { name, folder, repository, scratch, builds, env } = side
  const run = (title: string, { command, cwd }: Step, changes = {}) => {
    filesOfRun(side).makeFolder(join(folder, cwd))
    return runStep(command, { title, cwd: join(folder, cwd), env: { ...env, ...changes }, scratch, progress })
  }
  const buildAll = async () => {
    for (const build of builds) await run(`Building ${name}`, build)
  }
  const install = side.installed ? prepareInstall(side, listing.own) : undefined
  // A command may name a script that is newer than the commit.
  const scripts = [install ?? [], builds]
    .flat()
    .flatMap(({ command, cwd }) =>
      command.split(/[\s"';&|]+/).map((word) => textOf(copyIfAdded(side, join(repository, cwd, word)) ?? '')),
    )
  const todaysLock = !install && textOf(join(repository, lockFileIn(repository, side.cwd) ?? ''))
  const cache = new SideCache(side, [install, builds, scripts, todaysLock])
  if (cache.restore()) return progress?.(`Took ${name} from the cache`)
  // Under NODE_ENV=production, package managers leave out the development dependencies.
  if (install) await run(`Installing the packages of ${name}`, install, { NODE_ENV: undefined })
  else mirrorPackages(side, listing)
  try {
    // Today's build output must not be there yet: a build that found it might not make its own.
    await buildAll()
    cache.store()
  } catch (error) {
    // The build may need settings or data that git ignores, so it gets a second try with those. A file that it then
    // writes over is its own output, and no longer a copy of today's.
    copyIgnored(side, listing)
    if (side.copied.length === 0) throw error
    const stampOf = (file: string) => statSync(join(folder, file), { throwIfNoEntry: false })?.mtimeMs
    const stamps = side.copied.map(stampOf)
    await buildAll()
    side.copied = side.copied.filter((file, index) => stampOf(file) === stamps[index])
  }
}

function addBenchmarkFiles(side: Side): void {
  for (const [file, own] of Object.entries(side.files)) {
    // Behind a link that leads out of the side, it is today's file already.
    if (within(side.scratch, realPath(dirname(join(side.folder, file)))) === undefined) continue
    if (own === file) filesOfRun(side).copy(join(side.folder, file), ownVersionOf(side, file) as string)
    filesOfRun(side).copy(join(side.repository, file), join(side.folder, file))
  }
}

/** Whether a name is that of a package which one of the two trees depends on. */
function isPackageOf(side: Side, { today, own }: FileLists): (name: string) => boolean {
  const manifests = [
    ...today.filter(isManifest).map((file) => join(side.repository, file)),
    ...own.filter(isManifest).map((file) => join(side.folder, file)),
  ]
  const locks = [side.repository, side.folder].map((root) => join(root, lockFileIn(root, side.cwd) ?? ''))
  const known = new Set([...manifests, ...locks].flatMap((path) => packagesNamedIn(textOf(path) ?? '')))
  const isInstalled = (name: string) => manifests.some((path) => existsSync(join(dirname(path), 'node_modules', name)))
  return (name) => name === ANY_PACKAGE || (!TOOLS.includes(name) && (known.has(name) || isInstalled(name)))
}

/** Today's tree is copied whole, with its build output. It need not be a git repository. */
async function makeTodaysSide(plan: SidePlan, progress: ShowProgress | undefined): Promise<Side> {
  const { repository, scratch, env } = plan
  const folder = folderOf(plan)
  const published = plan.today?.published
  const side: Side = {
    ...plan,
    folder,
    added: [],
    hasChanges: true,
    copied: [],
    differingPackages: published ? [published.name] : [],
    installed: !!published,
    notes: [],
  }
  const files = mirror(filesOfRun(side), repository, folder, {
    mayLink: isHuge,
    retarget: (target) =>
      within(repository, target) === undefined ? target : join(folder, relative(repository, target)),
    skips: (path) => path === scratch || isPackagesOrGit(path),
  }).map((copy) => relative(folder, copy))
  const listing = { own: files, today: files, ignored: [] }
  linkOuterPackages(side)
  mirrorPackages(side, listing)
  try {
    if (published) {
      await installPublished(
        side,
        published,
        packageFolders(side, listing).map(([, to]) => to),
        progress,
      )
      // A build may bundle the package.
      for (const { command, cwd } of plan.builds)
        await runStep(command, { title: `Building ${plan.name}`, cwd: join(folder, cwd), env, scratch, progress })
    }
  } catch (error) {
    if (!(error instanceof StepFailed || error instanceof OutOfBounds)) throw error
    side.failure = error.message
  }
  linkTools(side, listing)
  addBenchmarkFiles(side)
  return side
}

export async function makeSide(plan: SidePlan, installs: boolean, progress: ShowProgress | undefined): Promise<Side> {
  if (plan.today) return makeTodaysSide(plan, progress)
  const { repository, builds, install } = plan
  const folder = folderOf(plan)
  const notes = checkOut(plan, folder)
  const { files: today, ignored } = workingFiles(repository)
  const listing = { own: filesOf(plan), today, ignored }
  const own = new Set(listing.own)
  const added = today.filter((file) => !own.has(file))
  const changed = changedFiles(plan, folder, [...today, ...own])
  const side: Side = {
    ...plan,
    folder,
    added,
    hasChanges: changed.length > 0,
    copied: [],
    differingPackages: [],
    installed: installs,
    notes,
  }
  const names = differingPackages(repository, folder, today, changed)
  if (names.length > 0) side.differingPackages = names.filter(isPackageOf(side, listing))
  // A build may bundle any package, or be done by it, so it cannot wait to see which ones a benchmark loads.
  side.installed ||= install !== false && builds.length > 0 && side.differingPackages.length > 0
  const uses =
    install === false
      ? "Both sides ran with today's packages."
      : `${plan.name} gets its own packages where a benchmark loads one that differs.`
  for (const file of changed.filter((path) => LOCK_FILES.includes(basename(path))))
    notes.push(`${file} differs from ${plan.name}'s. ${uses}`)
  try {
    linkOuterPackages(side)
    if (side.installed || builds.length > 0) await installAndBuild(side, listing, progress)
    else mirrorPackages(side, listing)
    linkTools(side, listing)
    copyIgnored(side, listing)
  } catch (error) {
    if (!(error instanceof StepFailed || error instanceof OutOfBounds)) throw error
    side.failure = error.message
  }
  addBenchmarkFiles(side)
  return side
}
