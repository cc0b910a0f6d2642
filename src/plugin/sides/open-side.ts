// A side while it is in use: its folder, and the Vitest that runs in it.
import { existsSync } from 'node:fs'
import { basename, dirname, join } from 'pathe'
import { pathWithin, textOf } from '../../common/files/paths.ts'
import type { OwnVersions } from '../../compare/sides/benchmark-files.ts'
import type { NotLoaded } from '../../compare/sides/find-side.ts'
import { inSide, rootOf, type Side, scratchWriter, withUserPaths } from '../../compare/sides/side.ts'
import { reasonFrom, type SideFile } from '../../compare/sides/trial-run.ts'
import { isScript } from '../../scripts/find.ts'
import { CONFIG_FILES } from '../internals/version.ts'
import type { ChildVitest } from './child-vitest.ts'
import type { FileRequest, LoadedFile, VitestCalls, VitestStart } from './protocol.ts'

/** What a side needs of the run that it is part of. */
export interface SideContext {
  start: VitestStart
  spawn(): ChildVitest<VitestCalls>
  /** See `SideLoader.lacking`. */
  lacking(failure: string): Promise<string | undefined>
}

type Loaded = (LoadedFile & SideFile) | NotLoaded

export class OpenSide {
  readonly side: Side
  vitest: ChildVitest<VitestCalls>
  /** Known once the side has been made. */
  versions: OwnVersions = { edited: new Map(), added: [], gone: [] }
  readonly #context: SideContext
  /** The config that the side's Vitest was started with, and the reason if it failed to start. */
  #started: { config: string | false; failure: string | undefined } | undefined
  /** The benchmark files that load only with the working tree's config. */
  readonly #needWorkingConfig = new Set<string>()

  /** Spawns at once, so that Vitest's modules load while the side's folder is being created. */
  constructor(side: Side, context: SideContext) {
    this.side = side
    this.#context = context
    this.vitest = context.spawn()
  }

  /** The side's own config file, as a path in the working tree. False if the side has none. */
  get #ownConfig(): string | false {
    const { root, config } = this.#context.start
    const usual = this.side.fromWorkingTree ? [] : CONFIG_FILES.map((name) => join(root, name))
    return [config || [], usual].flat().find((path) => existsSync(inSide(this.side, path))) ?? false
  }

  /** Copies the working tree's config file next to the side's own, if the two differ. */
  #addWorkingConfig(): string | undefined {
    const [{ config }, own] = [this.#context.start, this.#ownConfig]
    if (!config || (own && textOf(inSide(this.side, own)) === textOf(config))) return undefined
    const copy = join(dirname(config), `head.${basename(config)}`)
    scratchWriter(this.side).copy(config, inSide(this.side, copy))
    return copy
  }

  /** With `what`, which names the step that failed, the reason includes the error's whole message. */
  async #reasonFor(error: unknown, what?: string): Promise<string> {
    const message = String(Object(error).message)
    const lacking = await this.#context.lacking(message)
    return lacking ?? (what ? withUserPaths(`${what}: ${message}`, this.side.scratch) : reasonFrom(error, this.side))
  }

  /** Returns why the side cannot run, if so. A new config closes the old Vitest: two global setups may share a port. */
  async setUp(request: FileRequest, config = this.#ownConfig): Promise<string | undefined> {
    const { side } = this
    if (side.failure) return side.failure
    if (this.#started?.config !== config) {
      if (this.#started) this.vitest = await this.vitest.close().then(this.#context.spawn)
      const failure = await this.vitest.calls.start(side, { ...this.#context.start, config }).then(
        () => undefined,
        (error) => this.#reasonFor(error, `The Vitest config of ${side.name} does not load`),
      )
      this.#started = { config, failure }
    }
    if (this.#started.failure) return this.#started.failure
    side.failure = await this.vitest.calls.setUp(request).then(
      () => this.#context.lacking(''),
      (error) => this.#reasonFor(error, `The global setup of ${side.name} failed`),
    )
    return side.failure
  }

  /** Maps a request for a file of the working tree into this side. `path` is the file that the worker is to load. */
  inSide(request: FileRequest, path = request.path): FileRequest {
    const own = inSide(this.side, path)
    const { script } = request.settings
    const scripts = script && isScript(own, script.files.includes(request.path)) ? [own] : []
    const moved = { files: [own], script: script && { ...script, files: scripts }, sideRoot: rootOf(this.side) }
    return { ...request, path: own, settings: { ...request.settings, ...moved } }
  }

  async collect(given: FileRequest, path = given.path, config = this.#ownConfig): Promise<Loaded> {
    const request = this.inSide(given, path)
    Object.assign(request.settings, { comparisonPlan: undefined, history: undefined, snapshot: undefined })
    const broken = await this.setUp(request, config)
    if (broken) return { state: 'broken', reason: broken }
    try {
      const file = await this.vitest.calls.collect(request)
      const lacking = await this.#context.lacking('')
      if (lacking) return { state: 'failed', reason: lacking }
      return {
        ...file,
        side: this.side,
        isOwnVersion: path !== given.path,
        usesWorkingTreeConfig: config !== this.#ownConfig,
      }
    } catch (error) {
      return { state: 'failed', reason: await this.#reasonFor(error) }
    }
  }

  /** Tries the side's own config, then the working tree's if the side has none or the file does not load with it. */
  async loadWorkingVersion(request: FileRequest): Promise<Loaded> {
    const isConfigured = this.#ownConfig || !this.#context.start.config
    const own = isConfigured ? await this.collect(request) : undefined
    if (own && !('state' in own)) return own
    const config = this.side.failure ? undefined : this.#addWorkingConfig()
    if (!config) return own ?? this.collect(request)
    const other = await this.collect(request, request.path, config)
    if ('state' in other) return own ?? other
    this.#needWorkingConfig.add(request.path)
    return other
  }

  async loadOwnVersion(request: FileRequest): Promise<Loaded> {
    const { repository, folder } = this.side
    const name = pathWithin(repository, request.path) ?? ''
    const own = this.versions.edited.get(name)
    if (!own) return { state: this.versions.added.includes(name) ? 'absent' : 'same' }
    // The working tree's version occupies the original name.
    const file = own.file === name ? join(dirname(name), `own.${basename(name)}`) : own.file
    scratchWriter(this.side).write(join(folder, file), own.text)
    const config = this.#needWorkingConfig.has(request.path) ? this.#addWorkingConfig() : undefined
    const loaded = await this.collect(request, join(repository, file), config)
    return 'reason' in loaded ? { ...loaded, reason: loaded.reason.replaceAll(file, own.file) } : loaded
  }
}
