// Gets a module from Vite for a fork.

import { readFileSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import { join } from 'pathe'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { buildFor } from '../../common/packages/runtime-builds.ts'
import { type ParentCalls, pathOfModule, type ServedModule } from '../../forks/module-source.ts'
import type { ModuleRequest } from '../../forks/modules/fetched.ts'
import { conditionsIn } from '../../forks/runtime.ts'
import type { Runtime } from '../../timing/benchmark.ts'
import type { FetchResult } from './internals.ts'

export type Ask = ParentCalls['ask']

export const bundled = (name: string): string => join(OWN_CODE, `bundle/${name}.js`)

/** Vitest 4 has a module's source map inline, and 5 after a marker. Either may put a comment of its own last. */
const SOURCE_MAP =
  /\n\/\/# (?:sourceMappingURL=data:application\/json;(?:charset=[^;]+;)?base64,(\S+)|vitestSourceMap=(.*))(?:\s+\/\/#.*)*\s*$/

/** Asks Vite for a module as a worker would. */
export async function serveModule(
  [url, importer, environment]: ModuleRequest,
  plain: boolean,
  ask: Ask,
): Promise<ServedModule> {
  const fetched = (await ask('fetch', [url, importer, environment, { cached: false }])) as FetchResult
  const { externalize, id = url, file = null, tmp, ...rest } = fetched
  const path = externalize ? pathOfModule({ externalize, type: 'module' }) : id
  if (path.startsWith(OWN_CODE)) {
    // The entry module would load Vitest too.
    const isApi = /^(?:index|plugin\/worker\/entry)\.js$/.test(path.slice(OWN_CODE.length))
    const own = plain && isApi ? bundled('api') : path
    return { externalize: pathToFileURL(own).href, type: 'module' }
  }
  if (externalize) return { externalize, type: 'module' }
  const text = tmp ? readFileSync(tmp, 'utf8') : (rest.code ?? '')
  const [, encoded, json] = SOURCE_MAP.exec(text) ?? []
  const map = rest.sourceMap ?? (encoded ? Buffer.from(encoded, 'base64').toString() : json || undefined)
  const module = { id, url: rest.url ?? url, file, moduleType: rest.moduleType }
  return { ...module, code: text.replace(SOURCE_MAP, ''), map }
}

/** Redirects an import to the package's build for Bun or Deno, if it has one. */
export function inRuntime(
  served: ServedModule,
  [, importer]: ModuleRequest,
  runtime: Runtime | undefined,
  execArgv: string[],
): ServedModule {
  if (!runtime || runtime.kind === 'Node' || !importer || !('externalize' in served)) return served
  const path = pathOfModule(served)
  const own = buildFor(runtime.kind.toLowerCase(), path, importer, conditionsIn(execArgv))
  return own === path ? served : { ...served, externalize: pathToFileURL(own).href }
}
