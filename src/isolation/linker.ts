import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { runInThisContext } from 'node:vm'
import { dirname, isAbsolute, join } from 'pathe'
import type { Exports } from '../modules/exports.ts'
import { type ModuleContext, runFlattened } from '../modules/flatten.ts'
import { externalView } from '../modules/interop.ts'
import type { FetchedModule, ParentCalls } from './protocol.ts'

type Inline = Extract<FetchedModule, { kind: 'inline' }>

/** Loads modules that Vite has transformed, in a process that has neither Vite nor Vitest. */
export class Linker {
  readonly #modules = new Map<string, { exports: Exports; done: Promise<void> }>()
  readonly #fetched = new Map<string, FetchedModule>()
  readonly #externals = new Map<string, Promise<Exports>>()
  readonly #fetch: ParentCalls['fetch']
  readonly #vitest: Exports
  readonly #meta: object

  /** `vitest` stands in for that package; `meta` is added to every `import.meta`. */
  constructor(fetch: ParentCalls['fetch'], vitest: Exports, meta: object) {
    this.#fetch = fetch
    this.#vitest = vitest
    this.#meta = meta
  }

  /** `importers` is the chain of modules that are waiting for this one. */
  async import(url: string, importers: Inline[] = []): Promise<Exports> {
    const importer = importers.at(-1)?.file
    const key = `${importer}\0${url}`
    // A dynamic import in a body must not time a message to the parent.
    const fetched = this.#fetched.get(key) ?? (await this.#fetch(url, importer))
    this.#fetched.set(key, fetched)
    if (fetched.kind === 'vitest') return this.#vitest
    if (fetched.kind === 'external') return this.#external(fetched.url, fetched.interop)
    let module = this.#modules.get(fetched.id)
    if (!module) {
      const exports = Object.defineProperty(Object.create(null), Symbol.toStringTag, { value: 'Module' })
      module = { exports, done: Promise.resolve().then(() => this.#run(fetched, exports, [...importers, fetched])) }
      this.#modules.set(fetched.id, module)
    }
    if (!importers.some(({ id }) => id === fetched.id)) await module.done
    return module.exports
  }

  #external(url: string, interop: boolean): Promise<Exports> {
    const view = (namespace: Exports) => (interop && 'default' in namespace ? externalView(namespace) : namespace)
    const loading = this.#externals.get(url) ?? import(isAbsolute(url) ? pathToFileURL(url).href : url).then(view)
    this.#externals.set(url, loading)
    return loading
  }

  #run(module: Inline, exports: Exports, chain: Inline[]): Promise<void> {
    const { id, file, code, assigned } = module
    const url = pathToFileURL(file).href
    const resolve = (specifier: string) =>
      /^[./]/.test(specifier) ? new URL(specifier, url).href : pathToFileURL(createRequire(url).resolve(specifier)).href
    const context: ModuleContext = {
      __vite_ssr_exports__: exports,
      __vite_ssr_import_meta__: { ...this.#meta, url, filename: file, dirname: dirname(file), resolve },
      __vite_ssr_import__: (dependency) => this.import(dependency, chain),
      __vite_ssr_dynamic_import__: (dependency) =>
        this.import(String(dependency).startsWith('.') ? join(dirname(file), dependency) : String(dependency), chain),
      __vite_ssr_exportAll__: () => {},
    }
    return runFlattened(
      context,
      code,
      () => assigned,
      (flattening, text) => {
        const scope = {
          ...flattening,
          __vite_ssr_exportName__: (name: string, get: () => unknown) =>
            Object.defineProperty(exports, name, { get, enumerable: true, configurable: true }),
          __filename: file,
          __dirname: dirname(file),
          require: createRequire(url),
        }
        // The same wrapper as Vitest's, so that V8 compiles the code alike, but on a line of its own: see FIRST_LINE.
        const script = `'use strict';async (${Object.keys(scope)})=>{{\n${text}\n}}`
        return runInThisContext(script, { filename: id })(...Object.values(scope))
      },
    )
  }
}
