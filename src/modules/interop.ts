// Vitest lets any name be imported from a CommonJS module by putting a Proxy in front of it, which costs tens of
// nanoseconds a read. These views answer as that Proxy does, from plain fields.
import { type Exports, fixShape, forward, pin } from './exports.ts'

const isObject = (value: unknown): value is Exports =>
  (typeof value === 'object' && value !== null) || typeof value === 'function'

const keysOf = (value: unknown) => (isObject(value) && !Array.isArray(value) ? Object.keys(value) : [])

/** A module compiled from ESM marks itself, and its own `default` is then the default export. */
const defaultOf = (moduleExports: unknown) =>
  isObject(moduleExports) && '__esModule' in moduleExports && 'default' in moduleExports
    ? moduleExports.default
    : moduleExports

/** Functions are fixed, as Node fixes every name that it imports from CommonJS. Other values stay live. */
function expose(view: Exports, key: string, holder: Exports, enumerable: boolean, read?: unknown): void {
  const value = read ?? Object.getOwnPropertyDescriptor(holder, key)?.value
  if (typeof value === 'function') pin(view, key, value, enumerable)
  else forward(view, key, holder, enumerable)
}

/** Fills `view` with what importing a CommonJS module gives. `namespace` is Node's own view of it, if there is one. */
export function exposeCommonJs(view: Exports, moduleExports: unknown, namespace: Exports = {}): void {
  const fallback = defaultOf(moduleExports)
  pin(view, 'default', fallback)
  for (const holder of new Set([moduleExports, fallback])) {
    for (const key of keysOf(holder)) {
      if (!Object.hasOwn(view, key)) expose(view, key, holder as Exports, holder === moduleExports, namespace[key])
    }
  }
}

/** What an inlined module sees when it imports `namespace`, a module that Node has loaded. */
export function externalView(namespace: Exports): Exports {
  const moduleExports = namespace.default
  const compiled = isObject(moduleExports) && '__esModule' in moduleExports
  const inherited =
    isObject(moduleExports) &&
    typeof moduleExports !== 'function' &&
    ![null, Object.prototype].includes(Object.getPrototypeOf(moduleExports))
  if (!compiled && !inherited && keysOf(moduleExports).every((key) => key in namespace)) return namespace

  // Names that no own property answers, such as an exported instance's methods, take the slow way.
  const fallback = defaultOf(moduleExports) as Exports | undefined
  const view: Exports = Object.create(new Proxy({}, { get: (_, key) => fallback?.[key as string] }))
  for (const key of Object.keys(namespace)) {
    if (key !== 'default' && !compiled) forward(view, key, namespace)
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
  `await (async function (module, exports) {${code}\n}).call(__vite_ssr_import_meta__.commonJs.exports, __vite_ssr_import_meta__.commonJs, __vite_ssr_import_meta__.commonJs.exports)`
