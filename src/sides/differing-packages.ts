// Which of the installed packages are not what a commit would have installed?
import { existsSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'pathe'
import { realPath, textOf, within } from '../files/paths.ts'
import {
  ANY_PACKAGE,
  differingInLocks,
  differingInManifests,
  lockedIn,
  patchedBy,
  withoutVersion,
} from '../packages/changes.ts'
import { isLockFile } from '../packages/managers.ts'
import { dependenciesOf, isManifest, localDependencies, manifestIn } from '../packages/manifest.ts'
import { packageOf } from '../text/packages.ts'
import { listingOf } from './borrow.ts'
import { type Side, TOOLS } from './side.ts'

/** The packages that are installed as copies of the repository's own files, where those have changed. */
function changedCopies({ repository, changed }: Side, manifests: string[]): string[] {
  const folders = new Map(manifests.map(dirname).map((folder) => [manifestIn(join(repository, folder)).name, folder]))
  return manifests.flatMap((file) => {
    const ofWorkspace = Object.entries(dependenciesOf(manifestIn(join(repository, dirname(file)))))
      .filter(([name, range]) => String(range).startsWith('workspace:') && folders.has(name))
      .map(([name]) => [name, folders.get(name)] as [string, string])
    return [...localDependencies(repository, file), ...ofWorkspace].flatMap(([name, source]) => {
      const installed = [dirname(file), '.']
        .map((folder) => join(repository, folder, 'node_modules', name))
        .find(existsSync)
      const copy = installed && packageOf(relative(repository, realPath(installed)))
      const hasChanged = changed.some(
        (path) => within(resolve(repository, source), join(repository, path)) !== undefined,
      )
      return copy && hasChanged ? [name, copy] : []
    })
  })
}

export function differingPackages(side: Side): string[] {
  const { repository, folder, changed } = side
  const { files } = listingOf(side)
  const words = changed.flatMap((file) => {
    const [working, own] = [join(repository, file), join(folder, file)]
    if (isManifest(file)) return differingInManifests(manifestIn(dirname(working)), manifestIn(dirname(own)))
    if (isLockFile(file)) return differingInLocks(textOf(working), textOf(own))
    return [working, own].flatMap((path) => patchedBy(file, textOf(path)))
  })
  const inBoth = (wanted: (file: string) => boolean) =>
    [...files, ...changed].filter(wanted).flatMap((file) => [join(repository, file), join(folder, file)])
  const known = new Set([
    ...inBoth(isManifest).flatMap((path) => Object.keys(dependenciesOf(manifestIn(dirname(path))))),
    ...inBoth(isLockFile).flatMap((path) => lockedIn(textOf(path) ?? '')),
  ])
  const isInstalled = (name: string) =>
    inBoth(isManifest).some((path) => existsSync(join(dirname(path), 'node_modules', name)))
  return [...new Set([...words, ...changedCopies(side, files.filter(isManifest))])].filter((word) => {
    const name = withoutVersion(word)
    return word === ANY_PACKAGE || (!TOOLS.includes(name) && (known.has(name) || isInstalled(name)))
  })
}
