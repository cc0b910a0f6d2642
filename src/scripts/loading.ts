// Loads a script as Node would, except that the harness which it imports is adapted.
import { readFileSync } from 'node:fs'
import Module, { createRequire } from 'node:module'
import { compileFunction } from 'node:vm'
import { dirname, join, normalize } from 'pathe'
import { succeeds } from '../common/errors/attempt.ts'
import { textOf, upwardsFrom } from '../common/files/paths.ts'
import { manifestIn } from '../common/packages/manifest.ts'
import { packageOf } from '../common/text/packages.ts'
import type { Evaluator } from '../forks/modules/evaluator.ts'
import { parseScript, walkSyntax } from '../forks/modules/syntax.ts'
import { intercept } from '../forks/recording/watch.ts'
import { MAX_TIMER_MS } from '../timing/limits/time-limit.ts'
import { clearTimer, setTimer } from '../timing/machine/platform.ts'
import { adaptBenchmarkJs } from './benchmark-js.ts'
import { interceptEnding } from './execution.ts'
import { type HARNESS_PACKAGES, importsHarness } from './find.ts'
import { keepAlive } from './keep-alive.ts'
import { adaptMitata } from './mitata.ts'
import { interceptSideEffects } from './side-effects.ts'
import { adaptTinybench } from './tinybench.ts'

export interface ScriptSettings {
  /** What followed `--` in the command. */
  args: string[]
  /** A folder that is removed when the run ends. */
  scratch: string
}

export interface ModuleLoader {
  evaluator: Evaluator
  import(path: string): Promise<unknown>
}

const ADAPTERS: Record<(typeof HARNESS_PACKAGES)[number], (exports: never) => object> = {
  tinybench: adaptTinybench,
  mitata: adaptMitata,
  benchmark: adaptBenchmarkJs,
}

/** The global through which a CommonJS file's `import()` of a harness goes. */
const ADAPT = '__adaptHarness__'

/** Cleared for each execution, because mitata's adapter holds the declared benchmarks. */
const adapted = new Map<unknown, object>()

function adapt(name: string | undefined, exports: unknown): unknown {
  if (!name || !Object.hasOwn(ADAPTERS, name)) return exports
  if (!adapted.has(exports)) adapted.set(exports, ADAPTERS[name as keyof typeof ADAPTERS](exports as never))
  return adapted.get(exports)
}

/** Follows Node's rules. A CommonJS script may rely on sloppy mode and `require.main`, so Node loads it, not Vite. */
export function isCommonJsFile(path: string): boolean {
  if (/\.(?:mjs|[cm]?tsx?|jsx)$/.test(path)) return false
  if (path.endsWith('.cjs')) return true
  const folder = upwardsFrom(dirname(path)).find((one) => textOf(join(one, 'package.json')) !== undefined)
  if (folder && manifestIn(folder).type === 'module') return false
  return succeeds(() => compileFunction(readFileSync(path, 'utf8')))
}

function rewriteCommonJs(code: string): string {
  const program = parseScript(code)
  if (!program) return code
  const edit = keepAlive(code, program, true)
  walkSyntax(program, (node) => {
    if (node.type === 'ImportExpression' && node.source.type === 'Literal')
      edit.prependLeft(node.end, `.then(${ADAPT}(${node.source.raw}))`)
  })
  return edit.toString()
}

/** Keeps the event loop alive while Vite serves a module, or the script would appear to have ended. */
function keepingOpen<T>(loading: Promise<T>): Promise<T> {
  const timer = setTimer(() => {}, MAX_TIMER_MS)
  return loading.finally(() => clearTimer(timer))
}

function interceptImports(evaluator: Evaluator): void {
  const { runExternalModule, runInlinedModule } = evaluator
  evaluator.runExternalModule = async (url) => adapt(packageOf(url), await runExternalModule(url)) as never
  evaluator.runInlinedModule = (context, code, module) => {
    const importLater = context.__vite_ssr_dynamic_import__
    const __vite_ssr_dynamic_import__: typeof importLater = (...args) => keepingOpen(importLater(...args))
    return runInlinedModule({ ...context, __vite_ssr_dynamic_import__ }, code, module)
  }
}

/** Prepares this process, and returns the function that loads the script. `loader` is needed unless it is CommonJS. */
export function prepareScript(
  path: string,
  { args, scratch }: ScriptSettings,
  sideRoot: string | undefined,
  loader: ModuleLoader | undefined,
): () => Promise<unknown> {
  process.argv.splice(1, process.argv.length, path, ...args)
  interceptEnding()
  interceptSideEffects(sideRoot ? [scratch, dirname(sideRoot)] : [scratch])
  intercept(Module.prototype, ['require'], (_, [id], proceed) => adapt(String(id), proceed([id])))
  intercept(Module.prototype, ['_compile'], (_, [code, file, ...rest], proceed) => {
    const isOwn = normalize(String(file)) === path || (!packageOf(String(file)) && importsHarness(String(code)))
    return proceed([isOwn ? rewriteCommonJs(String(code)) : code, file, ...rest])
  })
  Object.assign(globalThis, { [ADAPT]: (name: string) => (exports: unknown) => adapt(name, exports) })
  if (loader) interceptImports(loader.evaluator)
  const { cache } = createRequire(path)
  const preloaded = new Set(Object.keys(cache))
  return async () => {
    adapted.clear()
    // An addon can be loaded only once.
    for (const file of Object.keys(cache))
      if (!preloaded.has(file) && !packageOf(file) && !file.endsWith('.node')) delete cache[file]
    if (loader) return keepingOpen(loader.import(path))
    if (process.versions.bun)
      throw new Error('Bun lets nobody rewrite a CommonJS script, so its bodies could lose their work.')
    return (Module as unknown as { _load(path: string, parent: null, isMain: true): unknown })._load(path, null, true)
  }
}
