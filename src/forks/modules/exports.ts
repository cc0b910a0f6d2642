// Vite's module runner turns `import { a }` into a read of `exports.a`, where `exports` is a hash table of getters. V8
// can optimise neither, so a small imported function measures many times too slow. This file gives such an object a
// fixed shape and constant ("pinned") fields, which V8 optimises as it does a local `const`.

import { orUndefined } from '../../common/errors/attempt.ts'

export type Exports = Record<string, unknown>

const pinned = new WeakMap<object, Set<string>>()

const isPinned = (exports: object, key: string): boolean => pinned.get(exports)?.has(key) ?? false

export function pin(exports: object, key: string, value: unknown, enumerable = true): void {
  Object.defineProperty(exports, key, { value, enumerable, configurable: true, writable: true })
  pinned.set(exports, (pinned.get(exports) ?? new Set<string>()).add(key))
}

let generated = 0

/** Keeps a binding live through a getter. Each getter has a unique source text, so that V8 can inline it. */
export function forward(exports: object, key: string, holder: unknown, enumerable = true): void {
  const [name, field] = [JSON.stringify(`read of export ${key}`), JSON.stringify(key)]
  const get = new Function('holder', `return { ${name}: () => holder[${field}] }[${name}] // ${generated++}`)(holder)
  Object.defineProperty(exports, key, { get, enumerable, configurable: true })
}

/** V8 gives an object a fixed shape once it serves as a prototype that something is looked up through. */
export function fixShape(object: object): void {
  const derived = Object.create(object)
  for (const _ in derived) break
}

/** What `export * from` does. */
export function exportAll(exports: Exports, source: unknown): void {
  if (typeof source !== 'object' || source === null || source === exports) return
  for (const key in source) {
    if (key === 'default' || key === '__esModule' || key in exports) continue
    if (isPinned(source, key)) pin(exports, key, (source as Exports)[key])
    else forward(exports, key, source)
  }
}

/** The body of a getter that Vite has generated: `return name`, or `return __vite_ssr_import_0__.name`. */
const GETTER = /\breturn\s+([\p{ID_Continue}$]+)(?:\.([\p{ID_Continue}$]+))?\s*[;}]/u

/**
 * Replaces the getters of a module that has finished running by their values, wherever those can no longer change.
 * `assigned` is from `assignedNames`; `imports` are the objects that the module has imported.
 */
export function pinExports(exports: Exports, assigned: readonly string[] | null, imports: readonly object[]): void {
  const changing = new Set(assigned)
  for (const [key, { get, configurable }] of Object.entries(Object.getOwnPropertyDescriptors(exports))) {
    const [, name, imported] = (get && configurable && assigned && GETTER.exec(String(get))) || []
    if (name === undefined) continue
    // In an import cycle, a re-exported binding may not be initialised yet.
    const value = orUndefined(() => exports[key])
    const sources = imported === undefined ? [] : imports.filter((source) => imported in source)
    const constant =
      imported === undefined
        ? !changing.has(name)
        : sources.length > 0 && sources.every((source) => isPinned(source, imported))
    if (constant && value !== undefined) pin(exports, key, value)
  }
  fixShape(exports)
}
