// Vitest lets any name be imported from a CommonJS module by putting a Proxy in front of it, which costs tens of
// nanoseconds per read. These views behave like that Proxy, but use plain fields.
import { type Exports, fixShape, forward, pin } from './exports.ts'

const isObject = (value: unknown): value is Exports =>
  (typeof value === 'object' && value !== null) || typeof value === 'function'

const keysOf = (value: unknown) => (isObject(value) && !Array.isArray(value) ? Object.keys(value) : [])

/** A module compiled from ESM sets `__esModule`, and its own `default` is then the default export. */
const defaultOf = (moduleExports: unknown) =>
  isObject(moduleExports) && '__esModule' in moduleExports && 'default' in moduleExports
    ? moduleExports.default
    : moduleExports

/**
 * Fills `view` with the result of importing a CommonJS module. If Node loaded it, `namespace` is Node's own view, and
 * functions are pinned, as Node snapshots every name that it imports from CommonJS. Everything else stays live.
 */
export function exposeCommonJs(view: Exports, moduleExports: unknown, namespace?: Exports): void {
  const fallback = defaultOf(moduleExports)
  pin(view, 'default', fallback)
  // Keys of an ES module's default export can be imported by name, but are not exports: `export *` skips them.
  const compiled = isObject(moduleExports) && '__esModule' in moduleExports
  const isExport = (holder: unknown, key: string) =>
    holder === moduleExports && (!namespace || compiled || key in namespace)
  for (const holder of new Set([moduleExports, fallback])) {
    for (const key of keysOf(holder).filter((key) => !Object.hasOwn(view, key))) {
      const value = namespace && (namespace[key] ?? Object.getOwnPropertyDescriptor(holder, key)?.value)
      if (typeof value === 'function') pin(view, key, value, isExport(holder, key))
      else forward(view, key, holder, isExport(holder, key))
    }
    if (!namespace && isObject(holder)) fixShape(holder)
  }
  // Names that are not own properties, such as inherited static methods or later additions, use a slow Proxy.
  const get = (_: object, key: string) => namespace?.[key] ?? (fallback as Exports | undefined)?.[key]
  Object.setPrototypeOf(view, new Proxy({}, { get }))
}

/** What an inlined module sees when it imports `namespace`, a module that Node has loaded. */
export function externalView(namespace: Exports): Exports {
  const moduleExports = namespace.default
  const compiled = isObject(moduleExports) && '__esModule' in moduleExports
  const view: Exports = Object.defineProperty({}, Symbol.toStringTag, { value: 'Module' })
  for (const key of Object.keys(namespace)) {
    // Node lists a CommonJS name that the source assigns later, but never gives it its value.
    const late = isObject(moduleExports) && namespace[key] === undefined
    if (key !== 'default' && !compiled && !late) forward(view, key, namespace)
  }
  exposeCommonJs(view, moduleExports, namespace)
  fixShape(view)
  return view
}

/** Whether transformed code is a CommonJS file, which Vite passes through untouched. */
export const isCommonJs = (code: string): boolean =>
  !/__vite_ssr_(?:export|import__)/.test(code) && /\bmodule\.exports\b|\bexports\.[\w$]+\s*=|\(exports,/.test(code)

/**
 * Wraps a CommonJS file so that `exports` is a plain object, where Vitest would pass another Proxy. The lines stay
 * where they are. The runner puts `commonJs` on `import.meta`, and calls {@link exposeCommonJs} afterwards.
 */
export const wrapCommonJs = (code: string): string =>
  `await (async function (module, exports) {{${code}\n}}).call(__vite_ssr_import_meta__.commonJs.exports, __vite_ssr_import_meta__.commonJs, __vite_ssr_import_meta__.commonJs.exports)`
