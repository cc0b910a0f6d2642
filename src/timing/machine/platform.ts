const { node, bun, deno } = globalThis.process?.versions ?? {}

/** Bun and Deno give the version of a Node that they imitate. */
export const isNode = !!node && !bun && !deno

/**
 * One of Node's built-in modules, or undefined in a browser, where a static import would stop the file loading. Bun has
 * no V8, and its `node:v8` returns made-up figures.
 */
export const builtin = ((id: string) =>
  bun && id === 'node:v8' ? undefined : globalThis.process?.getBuiltinModule?.(id)) as <Id extends keyof Builtins>(
  id: Id,
) => Builtins[Id] | undefined

interface Builtins {
  'node:async_hooks': typeof import('node:async_hooks')
  'node:fs': typeof import('node:fs')
  'node:inspector': typeof import('node:inspector')
  'node:module': typeof import('node:module')
  'node:url': typeof import('node:url')
  'node:os': typeof import('node:os')
  'node:stream': typeof import('node:stream')
  'node:v8': typeof import('node:v8')
  'node:vm': typeof import('node:vm')
  'node:worker_threads': typeof import('node:worker_threads')
}

// Taken when this module loads, before a benchmark file can fake them.
export const setTimer = globalThis.setTimeout.bind(globalThis)
export const clearTimer = globalThis.clearTimeout.bind(globalThis)
const defer = globalThis.setImmediate ?? setTimer
const nextTick = globalThis.process?.nextTick

/** Resolves once the microtask queue is empty, without a turn of the event loop. */
export const drained = (): Promise<void> => new Promise<void>((resolve) => (nextTick ? nextTick(resolve) : resolve()))

const realSetTimeout = globalThis.setTimeout

export const timersAreFaked = (): boolean =>
  globalThis.setTimeout !== realSetTimeout && 'clock' in globalThis.setTimeout

/** Lets timers and messages through, so that finished results reach the reporters. */
export const nextTurn = (): Promise<void> => new Promise((resolve) => defer(() => resolve()))
