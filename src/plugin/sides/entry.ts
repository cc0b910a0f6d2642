// The entry of a side's Vitest. It runs in the side's folder, with the side's config, plugins and global setup.
import type { Plugin } from 'vite'
import { createMethodsRPC, type TestProject, type TestSpecification, type Vitest } from 'vitest/node'
import { OWN_CODE } from '../../errors/error-info.ts'
import { realPath, within } from '../../files/paths.ts'
import { type Access, accessLogger, loggingFlag, watchAccess } from '../../process/recording/access.ts'
import { connect, type Port } from '../../process/rpc.ts'
import { accessLogOf } from '../../sides/lacking.ts'
import { resolveByOwnMap } from '../../sides/plug-and-play.ts'
import { PUBLISHED_ALIAS } from '../../sides/published.ts'
import { inSide, type Side } from '../../sides/side.ts'
import { packageNamedBy, packageOf } from '../../text/packages.ts'
import { addHook, createBenchVitest, interceptReports, runGlobalSetup, setProvider } from '../internals.ts'
import { createPlugin } from '../plugin.ts'
import { IN_SIDE } from '../run-context.ts'
import { workerFile } from '../serving/benchmark-file.ts'
import { connectProject, PLUGIN_NAME } from '../setup/projects.ts'
import { SETTINGS_KEY } from '../worker/settings.ts'
import { type CommandCalls, type FileRequest, type LoadedFile, plainError, type VitestCalls } from './protocol.ts'

let vitest: Vitest
let side: Side
let log: (access: Access) => void
let project: TestProject
let loaded: LoadedFile | undefined
/** Each file that has been asked for, and whether it is one of Vitest's own kind. */
const files = new Map<string, boolean>()
const connected = new Set<TestProject>()

/** Keeps imports within the side, and logs those that lead nowhere. */
const resolveId: Plugin['resolveId'] = async function (id, importer, options) {
  if (!importer || within(side.scratch, importer) === undefined) return null
  const resolve = (source: string) => this.resolve(source, importer, { ...options, skipSelf: true })
  const published = side.fromWorkingTree?.published?.name
  if (published && packageNamedBy(id) === published) return resolve(PUBLISHED_ALIAS + id.slice(published.length))
  const isUsers =
    !!within(side.repository, id) && !within(side.scratch, id) && !id.startsWith(OWN_CODE) && !packageOf(id)
  let resolved: Awaited<ReturnType<typeof resolve>> = null
  try {
    resolved = await resolve(isUsers ? inSide(side, id) : id)
    return resolved
  } finally {
    // An alias gives its path whether there is such a file or not.
    if (!resolved || 'vite-alias' in (resolved.meta ?? {})) log({ kind: 'import', id, importer })
  }
}

/** A commit may have other projects than the working tree. Then the file's is the innermost that holds it. */
function projectFor({ project: name, path }: FileRequest): TestProject {
  const holders = vitest.projects.filter(({ config }) => within(config.root, path) && !config.browser.enabled)
  const [innermost] = holders.sort((a, b) => b.config.root.length - a.config.root.length)
  return vitest.projects.find((one) => one.name === name) ?? innermost ?? (vitest.projects[0] as TestProject)
}

function specificationFor(request: FileRequest): TestSpecification {
  const { path, isProvided, settings } = request
  project = projectFor(request)
  for (const one of [path, realPath(path)]) files.set(one, isProvided)
  if (!connected.has(project)) {
    const kinds = { isBenchmark: (id: string) => files.get(id) === false, isProvided: (id: string) => !!files.get(id) }
    connectProject({ project, options: {}, runtimes: [], ...kinds }, [], true)
    addHook(project.vite, 'resolveId', { name: `${PLUGIN_NAME}:side`, resolveId })
    Object.assign(project.config, { maxWorkers: 1, isolate: true })
    connected.add(project)
  }
  if (settings.provider) setProvider(project, workerFile('provider'))
  project.provide(SETTINGS_KEY as never, settings as never)
  return project.createSpecification(path)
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
    // Vite looks for many files that need not be there. Its listings are those of `import.meta.glob`.
    watchAccess((access) => (access.kind === 'listen' || access.kind === 'folder') && log(access))
  },
  async setUp(request) {
    const flag = ` ${loggingFlag(accessLogOf(side))}`
    process.env.NODE_OPTIONS = (process.env.NODE_OPTIONS ?? '') + flag
    await runGlobalSetup(vitest, specificationFor(request))
    process.env.NODE_OPTIONS = process.env.NODE_OPTIONS.replace(flag, '')
  },
  async run(request) {
    const { unhandledErrors } = await vitest.runTestSpecifications([specificationFor(request)])
    return unhandledErrors.map(plainError)
  },
  async collect(request) {
    const specification = specificationFor(request)
    loaded = undefined
    const { unhandledErrors } = await vitest.collectTests([specification])
    const [error] = [...(specification.testModule?.errors() ?? []), ...unhandledErrors]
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
