// Gives a commit the packages that its own lock file names.
import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'pathe'
import { textOf } from '../files/paths.ts'
import { git } from '../git/git.ts'
import { differingInLocks, withoutVersion } from '../packages/changes.ts'
import { blockedIn, INSTALL_ENV, installCommands, isLockFile, lockFilesFor, managerOf } from '../packages/managers.ts'
import { DEPENDENCIES, dependenciesOf, isManifest, localDependencies, manifestIn } from '../packages/manifest.ts'
import { type RunStep, StepFailed } from '../process/run-step.ts'
import { borrow, listingOf } from './borrow.ts'
import { filesOfRun, type Side } from './side.ts'

const OWN_NAME = 'vitest-benchmark-runner'

const ownFiles = (side: Side, wanted: (file: string) => boolean) =>
  [...new Set([...listingOf(side).files, ...side.changed])].filter(
    (file) => wanted(file) && existsSync(join(side.folder, file)),
  )

/** Of several, the one that was changed last. */
function lockFileOf(side: Side): string | undefined {
  const files = lockFilesFor(side.folder, side.cwd)
  const last =
    files.length > 1 ? git(side.repository, ['log', '-1', '--format=', '--name-only', side.sha, '--', ...files]) : ''
  return files.find((file) => last.split('\n').includes(file)) ?? files[0] ?? ownFiles(side, isLockFile)[0]
}

/**
 * Borrows what an install needs and git does not hold: tarballs, folders, and the keys to a private registry. Gives what
 * else of today's the install depends on.
 */
export function prepareInstall(side: Side): string {
  const lockFile = lockFileOf(side)
  const root = join(side.repository, lockFile ? dirname(lockFile) : side.cwd)
  const tarballs = textOf(join(side.folder, lockFile ?? ''))?.match(/(?<=file:)[^"'#\n,}()]+\.(?:tgz|tar\.gz)/g) ?? []
  const sources = ownFiles(side, isManifest).flatMap((file) => localDependencies(side.folder, file))
  for (const path of [...tarballs, '.npmrc', '.yarnrc.yml']) borrow(side, resolve(root, path))
  for (const [, path] of sources) if (!existsSync(join(side.folder, path))) borrow(side, resolve(side.repository, path))
  return approvalsIn(root)
}

/** Runs `work` while some of the side's manifests are changed, and puts those and the lock file back. */
async function withManifests<T>(
  side: Side,
  files: string[],
  edit: (manifest: object) => object,
  work: () => Promise<T>,
) {
  const texts = files.map((file) => [join(side.folder, file), textOf(join(side.folder, file)) ?? ''] as const)
  for (const [path] of texts.filter(([path]) => isManifest(path)))
    filesOfRun(side).write(path, JSON.stringify(edit(manifestIn(dirname(path)))))
  try {
    return await work()
  } finally {
    for (const [path, text] of texts) filesOfRun(side).write(path, text)
  }
}

const withoutOwnPackage = (manifest: object) =>
  JSON.parse(JSON.stringify(manifest), (key, value) =>
    DEPENDENCIES.includes(key) ? { ...value, [OWN_NAME]: undefined } : value,
  )

/** The second try. The commit may have this package from a tarball that is gone, and needs it no more than it needs Vitest. */
function installWithoutOwnPackage(
  side: Side,
  lockFile: string,
  run: (command: string) => Promise<string>,
  failure: unknown,
) {
  const lock = textOf(join(side.folder, lockFile)) ?? ''
  const users = ownFiles(side, isManifest).filter(
    (file) => OWN_NAME in dependenciesOf(manifestIn(join(side.folder, dirname(file)))),
  )
  if (users.length === 0) throw failure
  return withManifests(side, [...users, lockFile], withoutOwnPackage, async () => {
    const output = await run(installCommands(lockFile, lock).loose).catch(() => Promise.reject(failure))
    const versionsIn = (text: string | undefined) => differingInLocks(text, '')
    const locked = new Set(versionsIn(lock))
    if (versionsIn(textOf(join(side.folder, lockFile))).some((version) => !locked.has(version))) throw failure
    return output
  })
}

/** Where a project says which packages may run install scripts. */
const approvalsIn = (folder: string) => {
  const { allowScripts, pnpm, trustedDependencies, dependenciesMeta } = manifestIn(folder)
  return (
    JSON.stringify([allowScripts, pnpm, trustedDependencies, dependenciesMeta]) +
    textOf(join(folder, 'pnpm-workspace.yaml'))
  )
}

export async function install(side: Side, runStep: RunStep): Promise<void> {
  const lockFile = lockFileOf(side)
  const cwd = lockFile ? dirname(lockFile) : side.cwd
  const [own, working] = [join(side.folder, cwd), join(side.repository, cwd)]
  const run = (command: string) => runStep(`Installing the packages of ${side.name}`, { command, cwd }, INSTALL_ENV)
  const frozen = () => {
    if (side.install) return run(side.install)
    if (!lockFile)
      throw new StepFailed(
        `${side.name} needs other packages than are installed, and has no lock file. Say how to install them with --install, or use today's with --no-install.`,
      )
    return run(installCommands(lockFile, textOf(join(side.folder, lockFile)) ?? '').frozen).catch((failure) =>
      installWithoutOwnPackage(side, lockFile, run, failure),
    )
  }
  // A commit from before npm asked for approvals had all scripts run, so it gets those that are approved today.
  const { allowScripts } = manifestIn(working)
  const lacksApprovals = allowScripts && !manifestIn(own).allowScripts ? [join(cwd, 'package.json')] : []
  let output = await withManifests(side, lacksApprovals, (manifest) => ({ ...manifest, allowScripts }), frozen)
  const manager = managerOf(lockFile ?? 'package-lock.json')
  if (manager === 'bun' && /Blocked \d+ /.test(output)) output = await run('bun pm untrusted')
  // Other managers have asked for longer, and what the user has installed unapproved today is alike on both sides.
  const isAlikeToday = (name: string) =>
    manager !== 'npm' &&
    !approvalsIn(working).includes(name) &&
    !!textOf(join(side.repository, lockFile ?? ''))?.includes(name)
  side.blocked = blockedIn(output)
    .map(withoutVersion)
    .filter((name) => !approvalsIn(own).includes(name) && !isAlikeToday(name))
}
