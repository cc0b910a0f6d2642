import type { Exports } from './exports.ts'
import { type ModuleContext, runFlattened } from './flatten.ts'
import { externalView } from './interop.ts'

export interface ModuleNode {
  id: string
  meta?: { assigned?: string[] | null }
}

/** Vitest's evaluator for Vite's module runner. */
export interface Evaluator {
  runInlinedModule(context: ModuleContext, code: string, module: ModuleNode): Promise<unknown>
  runExternalModule(url: string): Promise<Exports>
  /** Whether an external module gets the Proxy for CommonJS names. */
  shouldInterop(url: string, namespace: Exports): boolean
  /** Vitest 5 counts every read of an export through this. */
  getterTracker?: unknown
}

/** Flattens the exports of each module that the evaluator runs from now on. `assignedIn` is like `assignedNames`. */
export function flattenImports(
  evaluator: Evaluator,
  assignedIn: (code: string, module: ModuleNode) => readonly string[] | null,
): void {
  const runInlined = evaluator.runInlinedModule.bind(evaluator)
  const runExternal = evaluator.runExternalModule.bind(evaluator)
  const shouldInterop = evaluator.shouldInterop.bind(evaluator)
  evaluator.getterTracker = undefined
  evaluator.shouldInterop = () => false
  evaluator.runExternalModule = async (url) => {
    const namespace = await runExternal(url)
    return shouldInterop(url, namespace) ? externalView(namespace) : namespace
  }
  evaluator.runInlinedModule = (context, code, module) =>
    runFlattened(
      context,
      code,
      () => assignedIn(code, module),
      (flattening, text) => runInlined(flattening, text, module),
    )
}
