// Vite resolves every import as Node would. Bun and Deno have export conditions of their own, which may choose another build.
import { join } from 'pathe'
import { exports as resolveExports } from 'resolve.exports'
import { textOf } from '../files/paths.ts'
import { packageFolderOf, packageNamedBy, packageOf } from '../text/packages.ts'
import { manifestIn } from './manifest.ts'

/** The file that the runtime would load in place of `path`, a package's file which `importer` has led to. */
export function buildFor(condition: string, path: string, importer: string, conditions: string[]): string {
  const [name, folder] = [packageOf(path), packageFolderOf(path)]
  if (!name || !folder) return path
  const manifest = { ...manifestIn(folder), name }
  const resolved = (specifier: string, more: string[]) => {
    try {
      const [target] = resolveExports(manifest, specifier, { conditions: [...conditions, ...more] }) || []
      return target && join(folder, target)
    } catch {
      return undefined
    }
  }
  // Vite has replaced the specifier, and several may lead to one file, as `server` and `server.node` do.
  const written = textOf(importer)?.match(/(?<=['"`])[\w@][^'"`\s]*(?=['"`])/g) ?? []
  const specifier = written.find((one) => packageNamedBy(one) === name && resolved(one, []) === path)
  return (specifier && resolved(specifier, [condition])) ?? path
}
