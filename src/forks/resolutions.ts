// Most of a large package's load time goes on module resolution, which every fork would repeat.

import * as module from 'node:module'
import { fileURLToPath } from 'node:url'
import { textOf } from '../common/files/paths.ts'
import { isNode } from '../timing/machine/platform.ts'

interface Resolved {
  url: string
  format?: string | null | undefined
}

/** What the first fork has cached about the installed ES modules. */
export interface Resolutions {
  /** The result of each resolution, by importer and specifier. */
  imports: Map<string, Resolved>
  /** The URLs of the modules that no loader has changed. */
  verbatim: Set<string>
}

interface Context {
  parentURL?: string
  conditions?: Iterable<string>
}

type Hook<Answer> = (name: string, context: Context, next: (name: string, context: Context) => Answer) => object

interface Hooks {
  resolve: Hook<Resolved>
  load: Hook<{ format?: string; source?: unknown }>
}

const { registerHooks } = module as { registerHooks?(hooks: Hooks): { deregister(): void } }

/** Earlier versions have no such hooks, or load CommonJS differently under them. */
const FIRST_NODE = 24

const isInstalled = (url: string) => url.startsWith('file:') && url.includes('/node_modules/')

const sourceAt = (url: string) => textOf(fileURLToPath(url))

/**
 * Resolves imports between installed ES modules from the cache, and adds misses to it. Node still compiles and links
 * them, so the same code runs. Returns a function that removes the hooks.
 */
export function reuseResolutions({ imports, verbatim }: Resolutions): () => void {
  if (!registerHooks || !isNode || Number.parseInt(process.versions.node, 10) < FIRST_NODE) return () => {}
  const hooks = registerHooks({
    resolve(specifier, context, next) {
      const { parentURL = '', conditions = [] } = context
      if (!isInstalled(parentURL) || ![...conditions].includes('import')) return next(specifier, context)
      const key = `${parentURL}\0${specifier}`
      const found = imports.get(key)
      if (found) return { ...found, shortCircuit: true }
      const resolved = next(specifier, context)
      if (resolved.format === 'module') imports.set(key, { url: resolved.url, format: resolved.format })
      return resolved
    },
    load(url, context, next) {
      if (verbatim.has(url)) return { format: 'module', source: sourceAt(url), shortCircuit: true }
      const loaded = next(url, context)
      if (isInstalled(url) && loaded.format === 'module' && String(loaded.source) === sourceAt(url)) verbatim.add(url)
      return loaded
    },
  })
  return () => hooks.deregister()
}
