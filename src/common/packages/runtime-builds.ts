// Vite resolves imports as Node would. Bun and Deno have their own export conditions, which may select another build.
import { join } from 'pathe'
import { exports as resolveExports } from 'resolve.exports'
import { orUndefined } from '../errors/attempt.ts'
import { textOf } from '../files/paths.ts'
import { packageFolderOf, packageNamedBy, packageOf } from '../text/packages.ts'
import { manifestIn } from './manifest.ts'

/** The file that the runtime would load instead of `path`, a package's file that `importer` imports. */
export function buildFor(condition: string, path: string, importer: string, conditions: string[]): string {
  const [name, folder] = [packageOf(path), packageFolderOf(path)]
  if (!name || !folder) return path
  const manifest = { ...manifestIn(folder), name }
  const resolved = (specifier: string, more: string[]) => {
    const options = { conditions: [...conditions, ...more] }
    const [target] = orUndefined(() => resolveExports(manifest, specifier, options)) || []
    return target && join(folder, target)
  }
  // Vite has rewritten the specifier, and several may resolve to one file, as `server` and `server.node` do.
  const written = textOf(importer)?.match(/(?<=['"`])[\w@][^'"`\s]*(?=['"`])/g) ?? []
  const specifiers = written.filter((one) => packageNamedBy(one) === name && resolved(one, []) === path)
  const builds = new Set(specifiers.map((specifier) => resolved(specifier, [condition]) ?? path))
  const [build = path, other] = builds
  if (other)
    throw new Error(
      `Node has one file for ${[...new Set(specifiers)].join(' and ')}, and ${condition} has two. Import them in different modules.`,
    )
  return build
}
