// The entry of a fresh process for a file that uses nothing of Vitest's API. It has Vite's module runner and Vitest's
// evaluator, as a worker does, and none of the rest, which takes longer to load than Node itself.
import { isBuiltin } from 'node:module'
import { runInThisContext } from 'node:vm'
import { limitLoading } from '../../engine/limits/time-limit.ts'
import { type Parent, serve, useCollected } from '../../process/child.ts'
import { type Evaluator, flattenImports } from '../../process/modules/evaluator.ts'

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
}

type ViteModule = typeof import('vite/module-runner')

async function createRunner(settings: PlainSettings, parent: Parent) {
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
  // Vite refuses a name that an external module does not export. Vitest lets it be undefined.
  return Object.assign(runner as Pick<typeof runner, 'import'>, { processImport: (exports: unknown) => exports })
}

serve<PlainSettings>((request) =>
  useCollected(request, async () => {
    const { setupFiles, file, settings } = request.program
    Object.assign(globalThis, settings.defines)
    runInThisContext(`(() => {${settings.definesScript}\n})()`, { filename: '' })
    const runner = await createRunner(settings, request.parent)
    for (const path of [...setupFiles, file]) await limitLoading('Loading the file', () => runner.import(path))
  }),
)
