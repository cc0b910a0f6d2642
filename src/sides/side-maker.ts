// Makes a side as its developers would: its files, then its packages, then its build.
import { dirname, join, relative, resolve } from 'pathe'
import { fileHash, hashOf } from '../files/hash.ts'
import { OutOfBounds } from '../files/own-folder.ts'
import { within } from '../files/paths.ts'
import { entryAt } from '../files/walk.ts'
import { isManagerSetting } from '../packages/managers.ts'
import { isManifest } from '../packages/manifest.ts'
import { type RunStep, runStep, type ShowProgress, StepFailed } from '../process/run-step.ts'
import { listed } from '../text/units.ts'
import { addBenchmarkFiles, type OwnVersions, ownVersionsIn } from './benchmark-files.ts'
import { changesBetween, SideCache, treeOf } from './cache.ts'
import { copyInto } from './copies.ts'
import * as installs from './install.ts'
import * as packages from './packages.ts'
import { installPublished, withPublished } from './published.ts'
import { environmentIn, filesOfRun, inSide, rootOf, type Side, type SidePlan, type SideSettings } from './side.ts'
import { checkOutCommit, copyWorkingTree, type Listing, normalise } from './side-files.ts'
import { type Tree, writeTree } from './tree.ts'

/** What a shell or a package script changes from one command to the next. */
const BOOKKEEPING = /^(?:_|SHLVL|OLDPWD|npm_lifecycle_\w+)$/

/** Makes the sides of one run. The first must be the snapshot of the working tree, and a step that fails there throws. */
export class SideMaker {
  /** The working tree as it was copied. */
  working: Listing = new Map()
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

  /** Gives a side that has nothing but its working folder. In a watch, the last save has left its own. */
  begin(plan: SidePlan): Side {
    const [own, earlier] = [filesOfRun(plan), packages.earlierOf(plan)]
    own.remove(rootOf(earlier))
    if (entryAt(rootOf(plan))) own.rename(rootOf(plan), rootOf(earlier))
    else this.#cache?.takeSpare(earlier)
    const folder = inSide(plan, plan.repository)
    own.makeFolder(join(folder, this.#settings.cwd))
    return { ...plan, folder, changed: [], copied: [], blocked: [], notes: [] }
  }

  /** Gives a side's disk back. */
  remove(side: SidePlan): void {
    this.#cache?.keepSpare(side)
    for (const path of [rootOf(side), `${rootOf(side)}.bytecode`]) filesOfRun(side).remove(path)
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
    const replaced = side.copied.filter((file) => files.has(file) && side.changed.includes(file))
    if (replaced.length > 0) side.notes.push(`--copy has replaced ${side.name}'s own ${listed(replaced)}.`)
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
        cwd: filesOfRun(side).makeFolder(cwd),
        env: { ...environmentIn(side, this.#settings.env), ...changes },
        scratch: side.scratch,
        progress: this.#progress,
      })
  }

  /** A key for the cache, which holds what any step may depend on. */
  #keyOf(...inputs: unknown[]): string {
    const env = Object.entries(this.#settings.env).filter(([name]) => !BOOKKEEPING.test(name))
    return hashOf(env.sort(), process.version, process.platform, process.arch, inputs)
  }

  /** The working tree's packages, apart from those under the `roots` that the side installs for itself. */
  #sharedPackages(side: Side, roots: string[]): Tree {
    const { cwd, builds } = this.#settings
    const isOwn = (owner: string) =>
      within(side.repository, owner) !== undefined &&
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

  /** `state` stands for the packages that the side has afterwards. */
  async #addPackages(side: Side, files: Listing): Promise<{ state: unknown; hasInstalled: boolean }> {
    const { install, cwd, time } = this.#settings
    const isInput = installs.installInputs(side, [...this.working.keys()])
    const differing = installs.differingRoots(side, isInput)
    if (install === false && differing.length > 0)
      side.notes.push(`With --no-install, ${side.name} ran with the working tree's packages, though it names others.`)
    const roots = install === false ? [] : differing
    const manifests = [...files.keys()].filter(isManifest)
    const needed = roots.flatMap((root) => installs.neededByInstall(side, root, manifests))
    const given = copyInto(side, needed, time).map((file) => fileHash(inSide(side, resolve(side.repository, file))))
    // Commits that differ only in their sources share an install, unless the user's own command does it.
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
      for (const root of roots) {
        const command = (root === installs.installRootOf(side, cwd) && install) || undefined
        const own = manifests.filter((file) => installs.installRootOf(side, dirname(file)) === root)
        side.blocked.push(...(await installs.install(side, { root, command, manifests: own }, this.#stepsIn(side))))
      }
      // An install may have linked to packages in a store of the user's.
      const outward = normalise(side, 'step', time).filter((path) => !entryAt(inSide(side, path)))
      writeTree(side, packages.packagesAt(side, outward, true))
      const written = [...changesBetween(before, treeOf(side)).written].filter(([path]) => packages.isInstalled(path))
      this.#cache?.store(key, { written: new Map(written), removed: [], blocked: side.blocked })
    }
    return { state: [key, [...shared]], hasInstalled: roots.length > 0 || !!published }
  }

  async #build(side: Side, packageState: unknown): Promise<void> {
    const { builds, time, isWatched } = this.#settings
    const before = treeOf(side)
    const sources = [...before].flatMap(([path, entry]) =>
      packages.isInstalled(path) || path.endsWith('/.git/index')
        ? []
        : [[path, entry.kind === 'file' ? [fileHash(entry.source), entryAt(entry.source)?.mode] : entry]],
    )
    // A build may write its folder into a file.
    const key = this.#keyOf(side.folder, builds, sources, packageState)
    // A tag or a range may stand for another version tomorrow.
    const cache = side.fromWorkingTree && (isWatched || side.fromWorkingTree.published) ? undefined : this.#cache
    const cached = cache?.read(key)
    if (cached) {
      for (const path of cached.removed) filesOfRun(side).remove(inSide(side, path))
      writeTree(side, cached.written, time)
      return this.#progress(`Took the build of ${side.name} from the cache`)
    }
    for (const { command, cwd } of builds)
      await this.#stepsIn(side)(`Building ${side.name}`, { command, cwd: join(side.folder, cwd) })
    normalise(side, 'step', time)
    cache?.store(key, { ...changesBetween(before, treeOf(side)), blocked: [] })
  }
}
