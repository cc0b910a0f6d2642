// Finds scripts written for another harness by their imports, without running them.
import { basename, dirname, resolve } from 'pathe'
import { textOf } from '../common/files/paths.ts'
import { entryAt, walkFiles } from '../common/files/walk.ts'
import { packageNamedBy } from '../common/text/packages.ts'

export const HARNESS_PACKAGES = ['tinybench', 'mitata', 'benchmark'] as const

export const SOURCE_FILE = /\.[cm]?[jt]sx?$/
const EXTENSIONS = ['', '.js', '.ts', '.mjs', '.mts', '.cjs', '.cts', '.jsx', '.tsx']

const specifiersIn = (text: string): string[] =>
  Array.from(text.matchAll(/\b(?:from|import|require)\s*(?:\(\s*)?['"]([^'"\n]+)['"]/g), ([, id = '']) => id)

/** Such a file declares its benchmarks with Vitest or this package, whatever else it imports. */
export const importsVitest = (text: string): boolean =>
  specifiersIn(text).some((id) => /^vitest(?:-benchmark-runner)?(?:$|\/)/.test(id))

export const importsHarness = (text: string): boolean =>
  specifiersIn(text).some((id) => HARNESS_PACKAGES.some((name) => name === packageNamedBy(id))) && !importsVitest(text)

/** The files that `file` imports by a relative path. */
function localImportsOf(file: string): string[] {
  const text = textOf(file) ?? ''
  const relative = importsVitest(text) ? [] : specifiersIn(text).filter((id) => id.startsWith('.'))
  return relative.flatMap((id) => {
    const path = resolve(dirname(file), id)
    const stems = [path, path.replace(SOURCE_FILE, ''), `${path}/index`]
    const candidates = stems.flatMap((stem) => EXTENSIONS.map((extension) => stem + extension))
    return candidates.find((one) => SOURCE_FILE.test(one) && entryAt(one)?.isFile()) ?? []
  })
}

/** Whether a file loads a harness, directly or through a wrapper. With `isNamed`, it need only not import Vitest. */
export function isScript(path: string, isNamed = false): boolean {
  if (isNamed) return !importsVitest(textOf(path) ?? '')
  const reached = new Set([path])
  for (const file of reached) {
    if (importsHarness(textOf(file) ?? '')) return true
    for (const imported of localImportsOf(file)) reached.add(imported)
  }
  return false
}

/** The scripts under a folder, without the wrappers that they import. */
export function scriptsIn(folder: string): string[] {
  const isForeign = (path: string) => path !== folder && /^\.|^node_modules$/.test(basename(path))
  const files = Array.from(walkFiles(folder, isForeign), ([path]) => path).filter((path) => SOURCE_FILE.test(path))
  const found = new Set(files.filter((file) => importsHarness(textOf(file) ?? '')))
  const imports = new Map(found.size > 0 ? files.map((file) => [file, localImportsOf(file)]) : [])
  for (const one of found) for (const [file, imported] of imports) if (imported.includes(one)) found.add(file)
  const wrappers = new Set([...found].flatMap((file) => imports.get(file) ?? []))
  return [...found].filter((file) => !wrappers.has(file)).sort()
}
