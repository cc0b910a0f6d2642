// Runs the benchmark files in the Vitest of the snapshot (a copy of the working tree), and serves the other sides to
// its worker. The CLI's own Vitest loads the config, finds the files and reports, but runs no module of the project.
import { existsSync } from 'node:fs'
import { join, resolve } from 'pathe'
import type { RunnerTestFile } from 'vitest'
import type { TestProject, TestSpecification, Vitest } from 'vitest/node'
import { pathWithin, upwardsFrom } from '../../common/files/paths.ts'
import { oneLine } from '../../common/text/layout.ts'
import { missingFileIn, takeAccesses, type WorkingTree } from '../../compare/sides/missing-files.ts'
import {
  environmentIn,
  inSide,
  type Side,
  type SidePlan,
  type SideSettings,
  withUserPaths,
} from '../../compare/sides/side.ts'
import { SideMaker } from '../../compare/sides/side-maker.ts'
import { reportTo } from '../internals/reports.ts'
import { resolveIn } from '../internals/servers.ts'
import { FILE_META_KEY, type FileMeta, type Missing, WHOLE_FILE } from '../results/task-meta.ts'
import { errorsOf, resultsIn } from '../results/task-results.ts'
import type { BenchmarkProject } from '../setup/projects.ts'
import { SETTINGS_KEY, type WorkerSettings } from '../worker/settings.ts'
import { ChildVitest, FLUSH_EVENT, serialised } from './child-vitest.ts'
import { OpenSide } from './open-side.ts'
import type { CommandCalls, FileRequest, VitestStart } from './protocol.ts'

export class SideRunner {
  readonly maker: SideMaker
  readonly #vitest: Vitest
  readonly #projects: BenchmarkProject[]
  readonly #settings: SideSettings
  readonly #start: VitestStart
  readonly #open = new Map<string, Promise<OpenSide>>()
  readonly #begun = new Set<OpenSide>()
  /** The side whose Vitest or global setup listens on each port. */
  readonly #servers = new Map<number, Side>()
  /** The working tree's files and their folders. */
  #listed: Set<string> | undefined
  /** The file that is running. `lacking` says what was missing from the snapshot when it loaded the file. */
  #file!: { project: TestProject; request: FileRequest } & Partial<Pick<FileMeta, 'lacking' | 'namesMissingPath'>>
  #snapshot: OpenSide | undefined

  constructor(
    vitest: Vitest,
    projects: BenchmarkProject[],
    start: VitestStart,
    repository: string,
    settings: SideSettings,
  ) {
    this.#vitest = vitest
    this.#projects = projects
    this.#start = start
    this.#settings = settings
    this.maker = new SideMaker(repository, settings, (text) => vitest.logger.errorStream.write(`${oneLine(text)}\n`))
  }

  /** Creates the sides that are not open yet, one after the other. The first side of a run is the snapshot. */
  open(plans: SidePlan[]): Promise<OpenSide[]> {
    let last: Promise<unknown> = Promise.resolve()
    for (const plan of plans.filter(({ label }) => !this.#open.has(label))) {
      const open = this.#begin(plan)
      const made = last.then(async () => Object.assign(open, { versions: await this.maker.make(open.side) }))
      this.#open.set(plan.label, made)
      last = made
    }
    return Promise.all(plans.map(({ label }) => this.#open.get(label) as Promise<OpenSide>))
  }

  #begin(plan: SidePlan): OpenSide {
    const side = this.maker.begin(plan)
    const env = environmentIn(side, this.#settings.env)
    if (this.#projects.some(({ options }) => options.production ?? true)) env.NODE_ENV = 'production'
    const output = this.#snapshot ? undefined : this.#vitest.logger.errorStream
    const open = new OpenSide(side, {
      start: this.#start,
      spawn: () => new ChildVitest('sides', join(side.folder, this.#settings.cwd), env, this.#calls, output),
      lacking: (failure) => this.#lacking(side, failure),
    })
    this.#snapshot ??= open
    this.#begun.add(open)
    return open
  }

  async #sideOf(plan: SidePlan): Promise<OpenSide> {
    return (await this.open([plan]))[0] as OpenSide
  }

  async #lacking(side: Side, failure: string): Promise<string | undefined> {
    const { repository } = side
    const snapshot = this.#snapshot?.side as Side
    const accesses = takeAccesses(side)
    for (const access of accesses) if (access.kind === 'listen') this.#servers.set(access.port, side)
    const port = accesses
      .flatMap((access) => (access.kind === 'connect' ? access.port : []))
      .find((one) => (this.#servers.get(one) ?? side) !== side)
    if (port)
      return `${side.name} talks to the server of ${this.#servers.get(port)?.name}, on port ${port}. Let the system pick the port.`
    this.#listed ??= new Set([...this.maker.working.keys()].flatMap((file) => upwardsFrom(join(repository, file))))
    const tree: WorkingTree = {
      isListed: (path) =>
        !!this.#listed?.has(path) && pathWithin(repository, path) !== undefined && existsSync(inSide(snapshot, path)),
      resolve: (id, importer) => resolveIn(this.#file.project, id, importer),
    }
    const lacking = await missingFileIn(side, accesses, failure, tree)
    if (lacking) this.#file.namesMissingPath = true
    return lacking
  }

  readonly #calls: CommandCalls = {
    load: async (plan, version) => {
      const open = await this.#sideOf(plan)
      return version === 'own' ? open.loadOwnVersion(this.#file.request) : open.loadWorkingVersion(this.#file.request)
    },
    serve: async (plan, method, args) => (await this.#sideOf(plan)).vitest.calls.serve(method, args),
    lacking: async (plan, failure) => {
      const open = await this.#sideOf(plan)
      const lacking = await this.#lacking(open.side, failure)
      return (open === this.#snapshot && this.#file.lacking) || lacking
    },
    close: async (plan) => {
      const open = await this.#open.get(plan.label)
      this.#open.delete(plan.label)
      await open?.vitest.close()
      for (const [port, side] of this.#servers) if (side === open?.side) this.#servers.delete(port)
      this.maker.remove(plan)
    },
    report: serialised((event: string, args: unknown[]) => this.#report(event, args)),
  }

  async #report(event: string, args: unknown[]): Promise<unknown> {
    const { side } = this.#snapshot as OpenSide
    if (event === 'collected') {
      const { message = '', path } = Object((args[0] as RunnerTestFile[])[0]?.result?.errors?.[0])
      const absolutePath = path ? resolve(side.folder, this.#settings.cwd, path) : ''
      this.#file.lacking = await this.#lacking(side, message + absolutePath)
    }
    return reportTo(this.#file.project, event, withUserPaths(args, side.scratch))
  }

  /** The benchmarks that only the base declares: in this file, and in the `gone` files, which the head lacks. */
  async #missing(base: OpenSide, { testModule }: TestSpecification, gone: string[]): Promise<Missing[]> {
    const { request } = this.#file
    const { repository } = base.side
    const now = [...(testModule?.children.allTests() ?? [])].flatMap((test) => resultsIn(test))
    const own = testModule && errorsOf(testModule).length === 0 ? await base.loadOwnVersion(request) : undefined
    const missing = (own && 'declared' in own ? own.declared : [])
      .filter(({ group, name }) => !now.some((other) => other.group === group && other.name === name))
      .map(({ group, name }) => ({ file: pathWithin(repository, request.path) as string, group, name }))
    for (const file of gone) {
      const loaded = await base.collect(request, join(repository, file))
      const declared = 'declared' in loaded ? loaded.declared : []
      missing.push(...(declared.length > 0 ? declared : [WHOLE_FILE]).map(({ group, name }) => ({ file, group, name })))
    }
    return missing
  }

  /** `base` is the side whose benchmarks may be missing from the snapshot. `commits` are those of the run. */
  async run(files: TestSpecification[], commits: string[], base: SidePlan | undefined): Promise<void> {
    const snapshot = this.#snapshot as OpenSide
    for (const file of files) {
      const { project, moduleId: path } = file
      const own = this.#projects.find((one) => one.project === project) as BenchmarkProject
      const settings = project.getProvidedContext()[SETTINGS_KEY as never] as WorkerSettings
      const request = { project: project.name, path, isVitestBenchFile: !own.isBenchmark(path), settings }
      this.#file = { project, request }
      const failure = await snapshot.setUp(snapshot.inSide(request))
      if (failure) throw new Error(failure)
      const errors = await snapshot.vitest.calls.run(snapshot.inSide(request))
      await this.#calls.report(FLUSH_EVENT, [])
      for (const error of withUserPaths(errors, snapshot.side.scratch))
        this.#vitest.state.catchError(error, 'Unhandled Error')
      // A script loads only as its test runs.
      const [error] = file.testModule && own.isScript(path) ? errorsOf(file.testModule) : []
      if (error) this.#file.lacking ??= await this.#lacking(snapshot.side, error.message)
      const other = base && (await this.#sideOf(base))
      // The deleted files are reported with the run's first file.
      const gone = other && file === files[0] ? other.versions.gone : []
      const missing = other ? await this.#missing(other, file, gone) : []
      const { lacking, namesMissingPath } = this.#file
      const meta: FileMeta = { commits, missing, lacking, namesMissingPath }
      Object.assign(file.testModule?.meta() ?? {}, { [FILE_META_KEY]: meta })
    }
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.#begun, ({ vitest }) => vitest.close()))
  }
}
