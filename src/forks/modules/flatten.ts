import { registry } from '../../api/registry.ts'
import { type Exports, exportAll, pinExports } from './exports.ts'
import { exposeCommonJs, isCommonJs, wrapCommonJs } from './interop.ts'

const viteInColdStart = (id: string) =>
  `In a cold start, a module that Vite has transformed imports ${id}, so Vite's time would be in the score. Import that module's built file in the body.`

type Import = (id: string, metadata?: unknown) => Promise<Exports>

/** What Vite's module runner hands to a transformed module. */
export interface ModuleContext {
  __vite_ssr_exports__: Exports
  __vite_ssr_import_meta__: object
  __vite_ssr_import__: Import
  __vite_ssr_dynamic_import__: Import
  __vite_ssr_exportAll__: (source: unknown) => void
}

/**
 * Runs a transformed module through `evaluate`, then flattens its exports (getters become plain fields), so that using
 * an import costs what it does in plain Node. `assigned` is called only if the module exports something.
 */
export async function runFlattened(
  context: ModuleContext,
  code: string,
  assigned: () => readonly string[] | null,
  evaluate: (context: ModuleContext, code: string) => Promise<unknown>,
): Promise<void> {
  const exports = context.__vite_ssr_exports__
  if (isCommonJs(code)) {
    const commonJs = { exports: {} }
    Object.assign(context.__vite_ssr_import_meta__, { commonJs })
    await evaluate(context, wrapCommonJs(code))
    exposeCommonJs(exports, commonJs.exports)
    return pinExports(exports, [], [])
  }
  const imports: Exports[] = []
  const __vite_ssr_import__: Import = async (id, metadata) => {
    const imported = await context.__vite_ssr_import__(id, metadata)
    imports.push(imported)
    return imported
  }
  const __vite_ssr_dynamic_import__: Import = (id, metadata) =>
    registry.coldImport
      ? Promise.reject(new Error(viteInColdStart(id)))
      : context.__vite_ssr_dynamic_import__(id, metadata)
  await evaluate(
    {
      ...context,
      __vite_ssr_import__,
      __vite_ssr_dynamic_import__,
      __vite_ssr_exportAll__: (source) => exportAll(exports, source),
    },
    code,
  )
  if (Object.keys(exports).length > 0) pinExports(exports, assigned(), imports)
}
