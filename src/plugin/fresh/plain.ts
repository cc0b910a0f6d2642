// Entry point of a fork whose file does not use Vitest's API. It loads only Vite's module runner and Vitest's
// evaluator, because the rest of a Vitest worker takes longer to load than Node takes to start.
import { isBuiltin } from 'node:module'
import { runInThisContext } from 'node:vm'
import { type Parent, serve, serveCollected } from '../../forks/child.ts'
import { type Evaluator, flattenImports } from '../../forks/modules/evaluator.ts'
import type { Timings } from '../../scripts/execution.ts'
import type { ScriptSettings } from '../../scripts/loading.ts'
import { limitLoading } from '../../timing/limits/time-limit.ts'

export interface PlainSettings {
  vitestMajor: number
  /** URLs, since the project need not depend on Vite. */
  moduleRunnerUrl: string
  evaluatorUrl: string
  viteEnvironment: string
  evaluatorOptions: { interopDefault?: boolean | undefined; injectCjsGlobals?: boolean | undefined }
  /** Vite's `define`: values for globals, and a script that sets the rest. */
  defines: Record<string, unknown>
  definesScript: string
  /** For a script for another harness: how to run it, and the results of its benchmarks so far. */
  script: ScriptSettings | undefined
  scriptTimings: Map<string, Timings>
}

type ViteModule = typeof import('vite/module-runner')

async function createRunner(settings: PlainSettings, parent: Parent) {
  Object.assign(globalThis, settings.defines)
  runInThisContext(`(() => {${settings.definesScript}\n})()`, { filename: '' })
  const [vite, { VitestModuleEvaluator }] = await Promise.all([
    import(settings.moduleRunnerUrl) as Promise<ViteModule>,
    import(settings.evaluatorUrl),
  ])
  const options = settings.evaluatorOptions
  const evaluator: Evaluator =
    settings.vitestMajor === 4 ? new VitestModuleEvaluator(undefined, options) : new VitestModuleEvaluator(options)
  flattenImports(evaluator, (_, module) => module.meta?.assigned ?? null)

  const fetchModule = (url: string, importer: string | undefined, { cached }: { cached?: boolean }) => {
    const id = url.replace(/^\/@id\//, '').replace(/^__vite-browser-external:/, '')
    if (isBuiltin(id)) return { externalize: id, type: 'builtin' }
    return cached ? { cache: true } : parent.fetch(url, importer, settings.viteEnvironment)
  }
  const invoke = async (payload: object) => {
    const { name, data } = (payload as { data: { name: string; data: Parameters<typeof fetchModule> } }).data
    return { result: name === 'fetchModule' ? await fetchModule(...data) : [] }
  }
  const createImportMeta = (path: string) => {
    const meta = vite.createDefaultImportMeta(path)
    return { ...meta, main: false, resolve: (id: string, from = meta.url) => import.meta.resolve(id, from) }
  }
  const runner = new vite.ModuleRunner(
    { hmr: false, sourcemapInterceptor: false, transport: { invoke }, createImportMeta },
    evaluator as never,
  )
  // Vite throws on importing a name that an external module does not export. Vitest gives undefined, as this does.
  return Object.assign(runner as Pick<typeof runner, 'import'>, {
    evaluator,
    processImport: (exports: unknown) => exports,
  })
}

serve<PlainSettings>(async (request) => {
  const { setupFiles, file, settings } = request.program
  if (settings.script) {
    const { serveScript } = await import('../../scripts/fresh.ts')
    return serveScript(request, settings.script, settings.scriptTimings, () => createRunner(settings, request.parent))
  }
  await serveCollected(request, async () => {
    const runner = await createRunner(settings, request.parent)
    for (const path of [...setupFiles, file]) await limitLoading('Loading the file', () => runner.import(path))
  })
})
