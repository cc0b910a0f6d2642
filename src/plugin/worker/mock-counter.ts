import { types } from 'node:util'
import { vi } from 'vitest'
import type { ModuleContext } from '../../forks/modules/flatten.ts'
import { mocks } from '../../timing/inspect/mocks.ts'

let reads = 0
const counted = new WeakMap<object, object>()

/** Vitest wraps the result of a `vi.mock` factory in a proxy. Other modules are flattened, so a proxy means a mock. */
function counting<Module extends object>(module: Module): Module {
  if (!types.isProxy(module)) return module
  const get = (_: object, key: string | symbol) => {
    reads++
    return Reflect.get(module, key)
  }
  if (!counted.has(module)) counted.set(module, new Proxy(module, { get }))
  return counted.get(module) as Module
}

/** Wraps a module's imports so that its reads from mocked modules are counted. */
export const countingMocks = (context: ModuleContext): ModuleContext => ({
  ...context,
  __vite_ssr_import__: async (...args) => counting(await context.__vite_ssr_import__(...args)),
  __vite_ssr_dynamic_import__: async (...args) => counting(await context.__vite_ssr_dynamic_import__(...args)),
})

/** Vitest numbers all spies' calls in one sequence, so calling our own spy reveals how often the others were called. */
export function startCountingMocks(): void {
  const spy = vi.fn()
  let ownCalls = 0
  mocks.countUses = () => {
    spy.mockClear()
    spy()
    return reads + (spy.mock.invocationCallOrder[0] ?? 0) - ++ownCalls
  }
}
