// Node spends most of the time that a large package takes to load on finding its files, over and over.

import * as module from 'node:module'
import { fileURLToPath } from 'node:url'
import { isNode } from '../engine/machine/platform.ts'
import { textOf } from '../files/paths.ts'

interface Resolved {
  url: string
  format?: string | null | undefined
}

/** What the first process has found out about the installed ES modules. */
export interface Resolutions {
  /** Where each import led, by its importer and specifier. */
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
 * Answers the imports between installed ES modules from what is known, and adds to that. Node still compiles and links
 * them, so the code is the same. Returns the undoing.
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
