// Does a commit need other packages than the working tree has? Then it installs them, as its developers did.
import { existsSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'pathe'
import { realPath, textOf, upwardsFrom, within } from '../files/paths.ts'
import { git } from '../git/git.ts'
import * as managers from '../packages/managers.ts'
import {
  DEPENDENCIES,
  dependenciesOf,
  INSTALL_SCRIPTS,
  isManifest,
  localDependencies,
  manifestIn,
} from '../packages/manifest.ts'
import { type RunStep, StepFailed } from '../process/run-step.ts'
import { packageOf } from '../text/packages.ts'
import { installedIn, placeOfPackage } from './packages.ts'
import { filesOfRun, inSide, type Side, TOOLS } from './side.ts'

const OWN_NAME = 'vitest-benchmark-runner'

/** The repository's folders and tarballs that packages are installed from as copies, and not as links. */
function copiedSources({ repository }: Side, manifests: string[]): string[] {
  const folders = new Map(manifests.map(dirname).map((folder) => [manifestIn(join(repository, folder)).name, folder]))
  return manifests.flatMap((file) => {
    const owner = join(repository, dirname(file))
    const ofWorkspace = Object.entries(dependenciesOf(manifestIn(owner)))
      .filter(([name, range]) => String(range).startsWith('workspace:') && folders.has(name))
      .map(([name]) => [name, folders.get(name)] as [string, string])
    const isCopy = (name: string) => !!packageOf(relative(repository, realPath(placeOfPackage(name, owner) ?? owner)))
    return [...localDependencies(repository, file), ...ofWorkspace]
      .filter(([name]) => !TOOLS.includes(name) && isCopy(name))
      .map(([, source]) => source)
  })
}

/** Tells the files that decide what an install puts among the packages. `files` are those of the working tree. */
export function installInputs(side: Side, files: string[]): (file: string) => boolean {
  const sources = copiedSources(side, files.filter(isManifest))
  return (file) =>
    managers.isLockFile(file) ||
    /\.(?:patch|diff)$/.test(file) ||
    sources.some((source) => within(resolve('/', source), resolve('/', file)) !== undefined)
}

function needsOf(folder: string): string {
  const manifest = manifestIn(folder)
  const packages = Object.entries(dependenciesOf(manifest)).filter(([name]) => !TOOLS.includes(name))
  return JSON.stringify([packages.sort(), INSTALL_SCRIPTS.map((name) => manifest.scripts?.[name])])
}

/** The folder in which the packages for a file or a folder are installed: the nearest with a lock file. Both are relative. */
export function installRootOf(side: Side, path: string): string {
  const [lockFile] = managers.lockFilesFor(side.folder, path)
  if (lockFile) return dirname(lockFile)
  const owners = upwardsFrom(join(side.repository, path)).filter((folder) => existsSync(join(folder, 'node_modules')))
  return within(side.repository, owners[0] ?? '') || '.'
}

/** The folders in which the commit's packages are not the working tree's. One that has none installed needs none. */
export function differingRoots(side: Side, isInput: (file: string) => boolean): string[] {
  const hasOtherNeeds = (folder: string) =>
    needsOf(join(side.repository, folder)) !== needsOf(join(side.folder, folder))
  const causes = side.changed.filter((file) => isInput(file) || (isManifest(file) && hasOtherNeeds(dirname(file))))
  const roots = new Set(causes.map((file) => installRootOf(side, dirname(file))))
  return [...roots].filter((root) => installedIn(join(side.repository, root)).length > 0)
}

/** Of several, the one that was changed last. */
function lockFileIn(side: Side, root: string): string | undefined {
  const files = managers.lockFilesFor(side.folder, root)
  const last =
    files.length > 1 ? git(side.repository, ['log', '-1', '--format=', '--name-only', side.sha, '--', ...files]) : ''
  return files.find((file) => last.split('\n').includes(file)) ?? files[0]
}

/** The user's paths that an install reads and the commit lacks: the tarballs and folders that it names, and the keys to a registry. */
export function neededByInstall(side: Side, root: string, manifests: string[]): string[] {
  const lock = textOf(join(side.folder, lockFileIn(side, root) ?? ''))
  const tarballs = lock?.match(/(?<=file:)[^"'#\n,}()]+\.(?:tgz|tar\.gz)/g) ?? []
  const paths = [
    ...[...tarballs, ...managers.REGISTRY_SETTINGS].map((path) => resolve(side.repository, root, path)),
    ...manifests
      .flatMap((file) => localDependencies(side.folder, file))
      .map(([, path]) => resolve(side.repository, path)),
  ]
  const isAdded = (path: string) => side.changed.some((file) => file.startsWith(`${within(side.repository, path)}/`))
  return paths.filter((path) => existsSync(path) && !existsSync(inSide(side, path)) && !isAdded(path))
}

/** Where a project says which packages may run install scripts. */
export function approvalsIn(folder: string): string {
  const { allowScripts, pnpm, trustedDependencies, dependenciesMeta } = manifestIn(folder)
  const inManifest = JSON.stringify([allowScripts, pnpm, trustedDependencies, dependenciesMeta])
  return inManifest + textOf(join(folder, 'pnpm-workspace.yaml'))
}

const withoutOwnPackage = (manifest: object) =>
  JSON.parse(JSON.stringify(manifest), (key, value) =>
    DEPENDENCIES.includes(key) ? { ...value, [OWN_NAME]: undefined } : value,
  )

export interface Install {
  root: string
  /** The user's, in place of the package manager's. */
  command: string | undefined
  /** The commit's. */
  manifests: string[]
}

/** Gives the packages whose install scripts were blocked on this side alone. */
export async function install(side: Side, { root, command, manifests }: Install, runStep: RunStep): Promise<string[]> {
  const own = filesOfRun(side)
  const [folder, working] = [join(side.folder, root), join(side.repository, root)]
  const lockFile = lockFileIn(side, root)
  const run = (line: string) =>
    runStep(`Installing the packages of ${side.name}`, { command: line, cwd: folder }, managers.INSTALL_ENV)
  const originals = new Map(
    [...manifests, lockFile ?? []].flat().map((file) => [file, textOf(join(side.folder, file))]),
  )
  const edit = (file: string, change: (manifest: object) => object) =>
    own.write(join(side.folder, file), JSON.stringify(change(manifestIn(join(side.folder, dirname(file))))))

  // The commit needs no copy of this package, and the tarball or the repository that it had one from may be gone.
  const hasUnpublished = (file: string) =>
    /[:/]/.test(dependenciesOf(manifestIn(join(side.folder, dirname(file))))[OWN_NAME] ?? '')
  const users = command ? [] : manifests.filter(hasUnpublished)
  for (const file of users) edit(file, withoutOwnPackage)
  // A commit from before npm asked for approvals had all scripts run, so it gets those that the working tree approves.
  const { allowScripts } = manifestIn(working)
  if (allowScripts) edit(join(root, 'package.json'), (manifest) => ({ allowScripts, ...manifest }))

  const { frozen, loose } = managers.installCommands(lockFile ?? '', originals.get(lockFile ?? '') ?? '')
  let output = await run(command ?? (lockFile && users.length === 0 ? frozen : loose)).catch((error) => {
    throw new StepFailed(
      `${error.message}\nSay how with --install, or use the working tree's packages with --no-install.`,
    )
  })
  for (const [file, text] of originals) if (text !== undefined) own.write(join(side.folder, file), text)

  const manager = managers.managerOf(lockFile ?? 'package-lock.json')
  if (manager === 'bun' && /Blocked \d+ /.test(output)) output = await run('bun pm untrusted')
  // Other managers have asked for longer, and what the user has installed unapproved is alike on both sides.
  const isAlike = (name: string) =>
    manager !== 'npm' &&
    !approvalsIn(working).includes(name) &&
    !!textOf(join(side.repository, lockFile ?? ''))?.includes(name)
  return managers.blockedIn(output).filter((name) => !approvalsIn(folder).includes(name) && !isAlike(name))
}
