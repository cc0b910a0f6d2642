// Makes a side as its developers would: its files, then its packages, then its build.
import { dirname, join, relative, resolve } from 'pathe'
import { fileHash, hashOf } from '../../common/files/hash.ts'
import { OutOfBounds } from '../../common/files/own-folder.ts'
import { pathWithin } from '../../common/files/paths.ts'
import { entryAt } from '../../common/files/walk.ts'
import { isLockFile, isManagerSetting } from '../../common/packages/managers.ts'
import { isManifest } from '../../common/packages/manifest.ts'
import { type RunStep, runStep, type ShowProgress, StepFailed } from '../../forks/run-step.ts'
import { addBenchmarkFiles, type OwnVersions, ownVersionsIn } from './benchmark-files.ts'
import { changesBetween, SideCache, treeOf } from './cache.ts'
import { copyInto } from './copies.ts'
import * as installs from './install.ts'
import * as packages from './packages.ts'
import { installPublished, withPublished } from './published.ts'
import { environmentIn, inSide, rootOf, type Side, type SidePlan, type SideSettings, scratchWriter } from './side.ts'
import { checkOutCommit, copyWorkingTree, type FileHashes, normalise } from './side-files.ts'
import { type Tree, writeTree } from './tree.ts'

/** Environment variables that a shell or a package script changes between commands. Left out of cache keys. */
const VOLATILE_VARIABLES = /^(?:_|SHLVL|OLDPWD|npm_lifecycle_\w+)$/

/** The content of a side's entries, apart from those that `skips` names. */
const contentsOf = (tree: Tree, skips: (path: string) => boolean) =>
  [...tree].flatMap(([path, entry]) =>
    skips(path) ? [] : [[path, entry.kind === 'file' ? [fileHash(entry.source), entryAt(entry.source)?.mode] : entry]],
  )

/** A hash of the files in a side that a package manager itself leaves alone. */
function sourcesHashOf(tree: Tree): string {
  const isManagersOwn = (path: string) =>
    packages.isInstalled(path) || isManifest(path) || isLockFile(path) || isManagerSetting(path)
  return hashOf(contentsOf(tree, (path) => tree.get(path)?.kind === 'folder' || isManagersOwn(path)))
}

/** Makes the sides of one run. The first must be the working tree's snapshot, where a failed step throws. */
export class SideMaker {
  /** The working tree as it was copied. */
  working: FileHashes = new Map()
  readonly #settings: SideSettings
  readonly #progress: ShowProgress
  readonly #cache: SideCache | undefined
  #snapshot: Side | undefined
  /** The working tree's packages, by the folders that they are taken from. */
  readonly #packages = new Map<string, Tree>()

  constructor(repository: string, settings: SideSettings, progress: ShowProgress) {
    this.#settings = settings
    this.#progress = progress
    this.#cache = SideCache.of({ repository })
  }

  /** Returns a side with only an empty working directory. In watch mode, the last save's folder is moved aside. */
  begin(plan: SidePlan): Side {
    const [own, earlier] = [scratchWriter(plan), packages.previousSideOf(plan)]
    own.remove(rootOf(earlier))
    if (entryAt(rootOf(plan))) own.rename(rootOf(plan), rootOf(earlier))
    else this.#cache?.takeSpare(earlier)
    const folder = inSide(plan, plan.repository)
    own.makeFolder(join(folder, this.#settings.cwd))
    return { ...plan, folder, changed: [], copied: [], blocked: [], notes: [] }
  }

  /** Frees a side's disk space. */
  remove(side: SidePlan): void {
    this.#cache?.keepSpare(side)
    for (const path of [rootOf(side), `${rootOf(side)}.bytecode`]) scratchWriter(side).remove(path)
  }

  async make(side: Side): Promise<OwnVersions> {
    const { time, copies, builds, tools } = this.#settings
    const isSnapshot = !this.#snapshot
    this.#snapshot ??= side
    const files = side.fromWorkingTree ? copyWorkingTree(side, time) : checkOutCommit(side, this.#snapshot, time)
    if (isSnapshot) this.working = files
    const all = new Set([...this.working.keys(), ...files.keys()])
    side.changed = [...all].filter((file) => files.get(file) !== this.working.get(file))
    const versions = ownVersionsIn(side, files, this.working, this.#settings)
    side.copied = copyInto(side, copies, time)
    try {
      const { state, hasInstalled } = await this.#addPackages(side, files)
      if (builds.length > 0) await this.#build(side, state)
      packages.linkTools(side, tools, hasInstalled || builds.length > 0)
      addBenchmarkFiles(side, this.#snapshot, this.working, this.#settings)
    } catch (error) {
      if (isSnapshot || !(error instanceof StepFailed || error instanceof OutOfBounds)) throw error
      side.failure = error.message
    }
    return versions
  }

  #stepsIn(side: Side): RunStep {
    return (title, { command, cwd }, changes) =>
      runStep(command, {
        title,
        cwd: scratchWriter(side).makeFolder(cwd),
        env: { ...environmentIn(side, this.#settings.env), ...changes },
        scratch: side.scratch,
        progress: this.#progress,
      })
  }

  /** A cache key: the inputs, plus the environment and platform that any step may depend on. */
  #keyOf(...inputs: unknown[]): string {
    const env = Object.entries(this.#settings.env).filter(([name]) => !VOLATILE_VARIABLES.test(name))
    return hashOf(env.sort(), process.version, process.platform, process.arch, inputs)
  }

  /** The working tree's packages, apart from those under the `roots` that the side installs for itself. */
  #sharedPackages(side: Side, roots: string[]): Tree {
    const { cwd, builds } = this.#settings
    const isOwn = (owner: string) =>
      pathWithin(side.repository, owner) !== undefined &&
      roots.includes(installs.installRootOf(side, relative(side.repository, owner)))
    const owners = packages.packageOwners(side, [...this.working.keys()], cwd).filter((owner) => !isOwn(owner))
    const tree =
      this.#packages.get(String(owners)) ??
      packages.packagesAt(side, owners.flatMap(packages.installedIn), builds.length > 0)
    this.#packages.set(String(owners), tree)
    const published = side.fromWorkingTree?.published
    return published
      ? withPublished(tree, published, join(side.repository, cwd))
      : packages.withMovedPackages(side, tree)
  }

  /** `state` identifies the side's resulting packages, for the build's cache key. */
  async #addPackages(side: Side, files: FileHashes): Promise<{ state: unknown; hasInstalled: boolean }> {
    const { install, cwd, time } = this.#settings
    const isInput = installs.installInputs(side, [...this.working.keys()])
    const differing = installs.differingRoots(side, isInput)
    side.namesOtherPackages = install === false && differing.length > 0
    const roots = install === false ? [] : differing
    const manifests = [...files.keys()].filter(isManifest)
    const needed = roots.flatMap((root) => installs.neededByInstall(side, root, manifests))
    const given = copyInto(side, needed, time).map((file) => fileHash(inSide(side, resolve(side.repository, file))))
    // Commits that differ only in their sources share a cached install, unless the user gave the install command.
    const inputs = [...files].filter(([file]) => install || isInput(file) || isManifest(file) || isManagerSetting(file))
    const approvals = roots.map((root) => installs.approvalsIn(join(side.repository, root)))
    const key = this.#keyOf(roots, install, inputs, given, approvals)
    const cached = roots.length > 0 ? this.#cache?.read(key) : undefined
    const shared = this.#sharedPackages(side, roots)
    packages.writePackages(side, new Map([...shared, ...(cached?.written ?? [])]))

    const published = side.fromWorkingTree?.published
    if (published) await installPublished(side, published, join(side.repository, cwd), this.#stepsIn(side))
    if (cached) {
      this.#progress(`Took the packages of ${side.name} from the cache`)
      side.blocked = cached.blocked
    } else if (roots.length > 0) {
      const before = treeOf(side)
      const sources = sourcesHashOf(before)
      for (const root of roots) {
        const command = (root === installs.installRootOf(side, cwd) && install) || undefined
        const own = manifests.filter((file) => installs.installRootOf(side, dirname(file)) === root)
        side.blocked.push(
          ...(await installs.installPackages(side, { root, command, manifests: own }, this.#stepsIn(side))),
        )
      }
      // An install may have linked to packages in the user's global store.
      const outward = normalise(side, 'step', time).filter((path) => !entryAt(inSide(side, path)))
      // What an install's scripts write beside the packages may depend on the sources, which are not in the key.
      const cache = sourcesHashOf(treeOf(side)) === sources ? this.#cache : undefined
      writeTree(side, packages.packagesAt(side, outward, true))
      const written = [...changesBetween(before, treeOf(side)).written].filter(([path]) => packages.isInstalled(path))
      cache?.store(key, { written: new Map(written), removed: [], blocked: side.blocked })
    }
    return { state: [key, [...shared]], hasInstalled: roots.length > 0 || !!published }
  }

  async #build(side: Side, packageState: unknown): Promise<void> {
    const { builds, time, isWatched } = this.#settings
    const before = treeOf(side)
    const sources = contentsOf(before, (path) => packages.isInstalled(path) || path.endsWith('/.git/index'))
    // The folder is part of the key, since a build may embed its path in the output.
    const key = this.#keyOf(side.folder, builds, sources, packageState)
    // Not cached for a published package, since a tag or a range may later resolve to another version.
    const cache = side.fromWorkingTree && (isWatched || side.fromWorkingTree.published) ? undefined : this.#cache
    const cached = cache?.read(key)
    if (cached) {
      for (const path of cached.removed) scratchWriter(side).remove(inSide(side, path))
      writeTree(side, cached.written, time)
      return this.#progress(`Took the build of ${side.name} from the cache`)
    }
    for (const { command, cwd } of builds)
      await this.#stepsIn(side)(`Building ${side.name}`, { command, cwd: join(side.folder, cwd) })
    normalise(side, 'step', time)
    cache?.store(key, { ...changesBetween(before, treeOf(side)), blocked: [] })
  }
}
