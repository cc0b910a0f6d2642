// Installs a commit's own packages, as its developers did, if they differ from the working tree's.
import { existsSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'pathe'
import { pathWithin, realPath, textOf, upwardsFrom } from '../../common/files/paths.ts'
import { git } from '../../common/git/git.ts'
import * as managers from '../../common/packages/managers.ts'
import {
  DEPENDENCIES,
  dependenciesOf,
  INSTALL_SCRIPTS,
  isManifest,
  localDependencies,
  manifestIn,
} from '../../common/packages/manifest.ts'
import { PACKAGE_NAME, packageOf } from '../../common/text/packages.ts'
import { type RunStep, StepFailed } from '../../forks/run-step.ts'
import { installedIn, placeOfPackage } from './packages.ts'
import { inSide, type Side, scratchWriter, TOOLS } from './side.ts'

/** The repository's folders and tarballs that are installed as packages by copying rather than linking. */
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

/** Returns a predicate for the files that affect what is installed. `files` are the working tree's. */
export function installInputs(side: Side, files: string[]): (file: string) => boolean {
  const sources = copiedSources(side, files.filter(isManifest))
  return (file) =>
    managers.isLockFile(file) ||
    /\.(?:patch|diff)$/.test(file) ||
    sources.some((source) => pathWithin(resolve('/', source), resolve('/', file)) !== undefined)
}

function needsOf(folder: string): string {
  const manifest = manifestIn(folder)
  const packages = Object.entries(dependenciesOf(manifest)).filter(([name]) => !TOOLS.includes(name))
  return JSON.stringify([packages.sort(), INSTALL_SCRIPTS.map((name) => manifest.scripts?.[name])])
}

/** The install root for a path: the nearest folder with a lock file. Both are relative to the repository. */
export function installRootOf(side: Side, path: string): string {
  const [lockFile] = managers.lockFilesFor(side.folder, path)
  if (lockFile) return dirname(lockFile)
  const owners = upwardsFrom(join(side.repository, path)).filter((folder) => existsSync(join(folder, 'node_modules')))
  return pathWithin(side.repository, owners[0] ?? '') || '.'
}

/** The install roots where the commit needs other packages. Skips any with nothing installed in the working tree. */
export function differingRoots(side: Side, isInput: (file: string) => boolean): string[] {
  const hasOtherNeeds = (folder: string) =>
    needsOf(join(side.repository, folder)) !== needsOf(join(side.folder, folder))
  const causes = side.changed.filter((file) => isInput(file) || (isManifest(file) && hasOtherNeeds(dirname(file))))
  const roots = new Set(causes.map((file) => installRootOf(side, dirname(file))))
  return [...roots].filter((root) => installedIn(join(side.repository, root)).length > 0)
}

/** If there are several, the one that was changed last. */
function lockFileIn(side: Side, root: string): string | undefined {
  const files = managers.lockFilesFor(side.folder, root)
  const last =
    files.length > 1 ? git(side.repository, ['log', '-1', '--format=', '--name-only', side.sha, '--', ...files]) : ''
  return files.find((file) => last.split('\n').includes(file)) ?? files[0]
}

/** The user's paths that an install needs but the commit lacks: local tarballs and folders, and registry settings. */
export function neededByInstall(side: Side, root: string, manifests: string[]): string[] {
  const lock = textOf(join(side.folder, lockFileIn(side, root) ?? ''))
  const tarballs = lock?.match(/(?<=file:)[^"'#\n,}()]+\.(?:tgz|tar\.gz)/g) ?? []
  const paths = [
    ...[...tarballs, ...managers.REGISTRY_SETTINGS].map((path) => resolve(side.repository, root, path)),
    ...manifests
      .flatMap((file) => localDependencies(side.folder, file))
      .map(([, path]) => resolve(side.repository, path)),
  ]
  const isAdded = (path: string) =>
    side.changed.some((file) => file.startsWith(`${pathWithin(side.repository, path)}/`))
  return paths.filter((path) => existsSync(path) && !existsSync(inSide(side, path)) && !isAdded(path))
}

/** The text of the settings in which a project approves packages' install scripts. */
export function approvalsIn(folder: string): string {
  const { allowScripts, pnpm, trustedDependencies, dependenciesMeta } = manifestIn(folder)
  const inManifest = JSON.stringify([allowScripts, pnpm, trustedDependencies, dependenciesMeta])
  return inManifest + textOf(join(folder, 'pnpm-workspace.yaml'))
}

const withoutOwnPackage = (manifest: object) =>
  JSON.parse(JSON.stringify(manifest), (key, value) =>
    DEPENDENCIES.includes(key) ? { ...value, [PACKAGE_NAME]: undefined } : value,
  )

export interface Install {
  root: string
  /** The user's install command, which replaces the package manager's default. */
  command: string | undefined
  /** The commit's package.json files. */
  manifests: string[]
}

/** Returns the packages whose install scripts were blocked on this side only. */
export async function installPackages(
  side: Side,
  { root, command, manifests }: Install,
  runStep: RunStep,
): Promise<string[]> {
  const own = scratchWriter(side)
  const [folder, working] = [join(side.folder, root), join(side.repository, root)]
  const lockFile = lockFileIn(side, root)
  const run = (line: string) =>
    runStep(`Installing the packages of ${side.name}`, { command: line, cwd: folder }, managers.INSTALL_ENV)
  const originals = new Map(
    [...manifests, lockFile ?? []].flat().map((file) => [file, textOf(join(side.folder, file))]),
  )
  const edit = (file: string, change: (manifest: object) => object) =>
    own.write(join(side.folder, file), JSON.stringify(change(manifestIn(join(side.folder, dirname(file))))))

  // The commit needs no copy of this package, and the tarball or repository it was installed from may be gone.
  const hasUnpublished = (file: string) =>
    /[:/]/.test(dependenciesOf(manifestIn(join(side.folder, dirname(file))))[PACKAGE_NAME] ?? '')
  const dependents = command ? [] : manifests.filter(hasUnpublished)
  for (const file of dependents) edit(file, withoutOwnPackage)
  // A commit with no `allowScripts` predates npm's approvals and ran every script, so it gets the working tree's list.
  const { allowScripts } = manifestIn(working)
  if (allowScripts) edit(join(root, 'package.json'), (manifest) => ({ allowScripts, ...manifest }))

  const { frozen, loose } = managers.installCommands(lockFile ?? '', originals.get(lockFile ?? '') ?? '')
  let output = await run(command ?? (lockFile && dependents.length === 0 ? frozen : loose)).catch((error) => {
    throw new StepFailed(
      `${error.message}\nSay how with --install, or use the working tree's packages with --no-install.`,
    )
  })
  for (const [file, text] of originals) if (text !== undefined) own.write(join(side.folder, file), text)

  const manager = managers.managerOf(lockFile ?? 'package-lock.json')
  if (manager === 'bun' && /Blocked \d+ /.test(output)) output = await run('bun pm untrusted')
  // Other managers have required approval for longer. What the working tree has not approved is blocked on both sides.
  const isAlike = (name: string) =>
    manager !== 'npm' &&
    !approvalsIn(working).includes(name) &&
    !!textOf(join(side.repository, lockFile ?? ''))?.includes(name)
  return managers.blockedIn(output).filter((name) => !approvalsIn(folder).includes(name) && !isAlike(name))
}
