// The entry of a side's Vitest. It runs in the side's folder, with the side's config, plugins and global setup.
import type { Plugin } from 'vite'
import { createMethodsRPC, type TestProject, type TestSpecification, type Vitest } from 'vitest/node'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { pathWithin, realPath } from '../../common/files/paths.ts'
import { PACKAGE_NAME, packageNamedBy, packageOf } from '../../common/text/packages.ts'
import { accessLogOf } from '../../compare/sides/missing-files.ts'
import { resolveByOwnMap } from '../../compare/sides/plug-and-play.ts'
import { PUBLISHED_ALIAS } from '../../compare/sides/published.ts'
import { inSide, type Side, withUserPaths } from '../../compare/sides/side.ts'
import { preloadFlag } from '../../forks/preload.ts'
import { type Access, accessLogger, watchAccess } from '../../forks/recording/access.ts'
import { connect, type Port } from '../../forks/rpc.ts'
import { addMeasureCommand } from '../browser/measure-command.ts'
import { describePages } from '../browser/server.ts'
import { interceptReports } from '../internals/reports.ts'
import { createBenchVitest, runGlobalSetup } from '../internals/runs.ts'
import { addHook } from '../internals/servers.ts'
import { setProvider } from '../internals/version.ts'
import { createPlugin } from '../plugin.ts'
import { metaOf } from '../results/task-meta.ts'
import { IN_SIDE } from '../run-context.ts'
import { workerFile } from '../serving/benchmark-file.ts'
import { connectProject, SCRIPT_CONFIG } from '../setup/projects.ts'
import { SETTINGS_KEY } from '../worker/settings.ts'
import { type CommandCalls, type FileRequest, type LoadedFile, plainError, type VitestCalls } from './protocol.ts'

let vitest: Vitest
let side: Side
let log: (access: Access) => void
let isLogging = false
let project: TestProject
let loaded: LoadedFile | undefined
/** The kind of each file requested so far, by path. */
const kinds = new Map<string, 'ours' | 'vitest' | 'script'>()
const connected = new Set<TestProject>()

/** Keeps imports within the side, and logs those that may not resolve. */
const resolveId: Plugin['resolveId'] = async function (id, importer, options) {
  if (!importer || pathWithin(side.scratch, importer) === undefined) return null
  const resolve = (source: string) => this.resolve(source, importer, { ...options, skipSelf: true })
  const published = side.fromWorkingTree?.published?.name
  if (published && packageNamedBy(id) === published) return resolve(PUBLISHED_ALIAS + id.slice(published.length))
  const isUsers =
    !!pathWithin(side.repository, id) && !pathWithin(side.scratch, id) && !id.startsWith(OWN_CODE) && !packageOf(id)
  let resolved: Awaited<ReturnType<typeof resolve>> = null
  try {
    resolved = await resolve(isUsers ? inSide(side, id) : id)
    return resolved
  } finally {
    // An alias resolves whether or not the file exists.
    if (!resolved || 'vite-alias' in (resolved.meta ?? {})) log({ kind: 'import', id, importer })
  }
}

/** A commit's projects may differ from the working tree's. The fallback is the innermost one containing the file. */
function projectFor({ project: name, path, settings }: FileRequest): TestProject {
  const alike = vitest.projects.filter(({ config }) => config.browser.enabled === settings.hasFreshPages)
  const holders = alike.filter(({ config }) => pathWithin(config.root, path))
  const [innermost] = holders.sort((a, b) => b.config.root.length - a.config.root.length)
  return alike.find((one) => one.name === name) ?? innermost ?? alike[0] ?? (vitest.projects[0] as TestProject)
}

async function specificationFor(request: FileRequest): Promise<TestSpecification> {
  const { path, isVitestBenchFile, settings } = request
  project = projectFor(request)
  const isScript = !!settings.script?.files.includes(path)
  for (const one of [path, realPath(path)]) kinds.set(one, isScript ? 'script' : isVitestBenchFile ? 'vitest' : 'ours')
  if (!connected.has(project)) {
    const is = (kind: string) => (id: string) => kinds.get(id) === kind
    const tests = { isBenchmark: is('ours'), isVitestBenchFile: is('vitest'), isScript: is('script') }
    connectProject({ project, options: {}, runtimes: [], ...tests }, [], true)
    // Vite lists the whole project to find the dependencies to pre-bundle, which is not the benchmark's doing.
    isLogging = false
    if (project.config.browser.enabled) await addMeasureCommand(project, remote)
    isLogging = true
    addHook(project.browser?.vite ?? project.vite, 'resolveId', { name: `${PACKAGE_NAME}:side`, resolveId })
    Object.assign(project.config, { maxWorkers: 1, isolate: true })
    if (settings.script?.areAll) Object.assign(project.config, SCRIPT_CONFIG)
    connected.add(project)
  }
  if (settings.provider) setProvider(project, workerFile('provider'))
  project.provide(SETTINGS_KEY as never, settings as never)
  return project.createSpecification(path)
}

/** In browser mode our test runner is not there to report the declarations, so they are read from the tests. */
function declaredIn({ testModule }: TestSpecification): LoadedFile['declared'] {
  const outcomes = [...(testModule?.children.allTests() ?? [])].flatMap((test) => metaOf(test.meta())?.outcomes ?? [])
  return withUserPaths(outcomes, side.scratch).map(({ identity: { group, name } }) => ({ group, name }))
}

const calls: VitestCalls = {
  async start(given, { root, config, projects, testNamePattern }) {
    side = given
    log = accessLogger(accessLogOf(side))
    resolveByOwnMap(side)
    const options = {
      root: inSide(side, root),
      config: config && inSide(side, config),
      testNamePattern,
    }
    vitest = await createBenchVitest(options, projects, [createPlugin({ options: {} })])
    Object.assign(vitest, { reporters: [] })
    interceptReports(vitest, remote.report, async (method, args) => {
      if (method === 'loaded') loaded = args[0] as LoadedFile
      else return (remote[method as 'load'] as (...args: unknown[]) => unknown)(...args)
    })
    // Vite probes many optional files, so only ports and folder listings (from `import.meta.glob`) are logged.
    watchAccess((access) => (access.kind === 'listen' || (access.kind === 'folder' && isLogging)) && log(access))
  },
  async setUp(request) {
    const flag = ` ${preloadFlag('log-access', { log: accessLogOf(side) })}`
    process.env.NODE_OPTIONS = (process.env.NODE_OPTIONS ?? '') + flag
    await runGlobalSetup(vitest, await specificationFor(request))
    process.env.NODE_OPTIONS = process.env.NODE_OPTIONS.replace(flag, '')
  },
  async run(request) {
    const { unhandledErrors } = await vitest.runTestSpecifications([await specificationFor(request)])
    return unhandledErrors.map(plainError)
  },
  async collect(request) {
    const specification = await specificationFor(request)
    const { hasFreshPages } = request.settings
    if (project.config.browser.enabled !== hasFreshPages)
      throw new Error(`Its Vitest config has no project that runs in ${hasFreshPages ? 'a browser' : 'Node'}.`)
    loaded = undefined
    const { unhandledErrors } = await vitest.collectTests([specification])
    const [error] = [...(specification.testModule?.errors() ?? []), ...unhandledErrors]
    if (hasFreshPages)
      loaded = { ...describePages(project, request.path, request.settings), declared: declaredIn(specification) }
    if (error || !loaded) throw error ?? new Error("It needs Vite's module runner, and no custom `test.runner`.")
    return loaded
  },
  serve: (method, args) =>
    (createMethodsRPC(project)[method as 'fetch'] as (...args: unknown[]) => Promise<unknown>)(...args),
  close: async () => vitest?.close(),
}

Object.assign(globalThis, { [IN_SIDE]: true })
process.on('disconnect', () => process.exit())
const { remote } = connect<CommandCalls>(process as Port, calls)
