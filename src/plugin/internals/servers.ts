// Patches Vite's servers after Vitest creates them. All undocumented, so the end-to-end tests cover Vitest 4 and 5.
import { isBuiltin } from 'node:module'
import type { Plugin, ViteDevServer } from 'vite'
import type { TestProject } from 'vitest/node'
import { asVitest5Config, majorOf } from './version.ts'

/** Vitest 4 has a second Vite server for the browser, which it starts on demand. Vitest 5 uses the project's own. */
export const hasSecondBrowserServer = async (): Promise<boolean> => majorOf((await import('vitest/node')).version) === 4

/** That server gets the plugins of the config file and of the project's inline options, but not the CLI's. */
export function addToSecondBrowserServer(project: TestProject, plugin: Plugin): void {
  if (majorOf(project.vitest.version) !== 4) return
  const owner = (project as { _parent?: TestProject })._parent ?? project
  Object.assign(owner, { options: { ...owner.options, plugins: [...(owner.options?.plugins ?? []), plugin] } })
}

/** Resolves once Vite has scanned for the dependencies that it is to bundle. */
export async function startBrowserServer(project: TestProject): Promise<void> {
  await (project as unknown as { _initBrowserProvider(): Promise<void> })._initBrowserProvider()
  await project.browser?.vite.environments.client.depsOptimizer?.scanProcessing
}

export async function resolveIn({ vite }: TestProject, id: string, importer: string): Promise<string | undefined> {
  const resolved = await vite.environments.ssr?.pluginContainer.resolveId(id, importer).catch(() => null)
  return resolved?.id.split('?')[0]
}

/** Adds a hook to a running server. `getSortedPlugins` returns Vite's live list, not a copy. */
export function addHook(server: ViteDevServer, hook: 'resolveId' | 'load' | 'transform', plugin: Plugin): void {
  for (const { pluginContainer } of Object.values(server.environments)) {
    const plugins = (pluginContainer as unknown as { getSortedPlugins(hook: string): Plugin[] }).getSortedPlugins(hook)
    if (plugins.some(({ name }) => name === plugin.name)) continue
    // Resolve and load before all other plugins. Transform after TypeScript is compiled, before imports are rewritten.
    const before =
      hook !== 'transform'
        ? 0
        : plugins.findIndex(({ name, enforce }) => enforce === 'post' || name === 'vite:import-analysis')
    plugins.splice(before, 0, plugin)
  }
}

const BROWSER_EXTERNAL = '__vite-browser-external'

/** In production, Vite drops the name of a Node built-in imported under jsdom. Vitest 4 needs the name to load it. */
export const keepBuiltinNames: Plugin = {
  name: 'vitest-benchmark-runner:builtins',
  async resolveId(id, importer, options) {
    if (!isBuiltin(id)) return null
    const resolved = await this.resolve(id, importer, { ...options, skipSelf: true })
    return resolved?.id === BROWSER_EXTERNAL ? `${BROWSER_EXTERNAL}:${id}` : resolved
  },
}

const PROBE = 'vitest-benchmark-runner:probe'

/**
 * Vitest calls `configureVitest` for projects only, so a plugin in a root config that lists `projects` is never
 * called. This has it called anyway: on Vitest 5 by adding the hook to each project, and on Vitest 4, where none
 * exists yet, by adding a project that removes itself again.
 */
export function callForProjects(
  { config }: ViteDevServer,
  hook: NonNullable<Plugin['configureVitest']>,
  wanted: boolean,
): void {
  for (const { viteConfig } of asVitest5Config(config.test ?? {}).resolvedProjects ?? []) {
    const plugins = viteConfig.getSortedPlugins('configureVitest') as Plugin[]
    if (!plugins.some(({ configureVitest }) => configureVitest === hook))
      plugins.push({ name: PROBE, configureVitest: hook })
  }
  const options = (config as { _vitest?: { projects?: unknown[]; project?: string | string[] } })._vitest
  const isProbe = (project: unknown) => (project as { test?: { name?: string } }).test?.name === PROBE
  if (!options?.projects || !wanted || options.projects.some(isProbe)) return
  const filter = [options.project ?? []].flat()
  const probe: Plugin = {
    name: PROBE,
    configureVitest(context) {
      const { vitest, project } = context
      vitest.projects = vitest.projects.filter((other) => other !== project)
      vitest.config.project = filter
      vitest.onClose(() => project.close())
      return (hook as (context: unknown) => void)(context)
    },
  }
  options.projects = [...options.projects, { plugins: [probe], test: { name: PROBE, include: [] } }]
  if (filter.length > 0) options.project = [...filter, PROBE]
}

type CacheKeyGenerator = (module: { id: string }) => false | undefined

interface CacheHooks {
  defineCacheKeyGenerator?(generator: CacheKeyGenerator): void
  experimental_defineCacheKeyGenerator?(generator: CacheKeyGenerator): void
  project: { _transformService?: { config: object } }
  vitest: { cache: { _modules: { defineCacheKeyGenerator(config: object, generator: CacheKeyGenerator): void } } }
}

/** Keeps files out of Vitest's disk cache, whose key knows nothing of this plugin's options or of comments. */
export function excludeFromCache(context: object, matches: (id: string) => boolean): void {
  const hooks = context as CacheHooks
  const generator: CacheKeyGenerator = ({ id }) => (matches(id) ? false : undefined)
  const define = hooks.defineCacheKeyGenerator ?? hooks.experimental_defineCacheKeyGenerator
  define?.(generator)
  // Later releases of Vitest 5 store the generator under a bench project's config, but look it up under its parent's.
  const parentConfig = hooks.project._transformService?.config
  if (parentConfig) hooks.vitest.cache._modules.defineCacheKeyGenerator(parentConfig, generator)
}
