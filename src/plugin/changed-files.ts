// For `compare --changed`: which benchmark files would run the very same code on both sides?
import { basename, isAbsolute, normalize, relative } from 'pathe'
import type { TestProject, TestSpecification } from 'vitest/node'
import { LOCK_FILES } from '../compare/check-out.ts'
import { firstIgnored, inRefTree, type RefTree } from '../compare/ref-tree.ts'
import { OWN_CODE } from '../results/error-info.ts'

const SETTINGS = /^(?:package\.json|[jt]sconfig.*\.json|\.env.*)$/

/** Code that can reach a file without importing it by name. */
const REACHES_FURTHER = [
  /\b(?:read(?:File|dir|Json|JSON)|createReadStream|open|spawn|execFile|fork)(?:Sync)?\)?\(/,
  /\bexecSync\b|child_process|\bWorker\b|["'/](?:execa|tinyexec|zx|cross-spawn|piscina|tinypool)["'/]/,
  /\b(?:createRequire|require)\)?\(|_dynamic_import__\((?!["'][^"']*["']\))/,
  // A path can be handed to any package.
  /import_meta__\.(?:url|dirname|filename|resolve)\b|\b__(?:dir|file)name\b|\bprocess\.cwd\b/,
]

/** The project's files that a module imports, itself included; undefined where that is not all that it depends on. */
async function importsOf(project: TestProject, entries: string[], tree: RefTree): Promise<string[] | undefined> {
  const { ssr } = project.vite.environments
  const ids = new Set(entries)
  for (const id of ids) {
    const module = await ssr?.transformRequest(id).catch(() => null)
    if (!module || REACHES_FURTHER.some((pattern) => pattern.test(module.code))) return undefined
    for (const url of [...(module.deps ?? []), ...(module.dynamicDeps ?? [])]) {
      const found = (await ssr?.pluginContainer.resolveId(url.replace(/^\/@id\//, ''), id))?.id ?? ''
      // A virtual module can be made of anything.
      if (url.includes('__x00__')) return undefined
      if (isAbsolute(found) && !found.startsWith(OWN_CODE) && inRefTree(tree, found)) ids.add(found)
    }
  }
  return [...ids].map((id) => id.split('?')[0] as string)
}

export async function unchangedFiles(files: TestSpecification[], tree: RefTree): Promise<TestSpecification[]> {
  if (tree.changed.some((file) => LOCK_FILES.includes(basename(file)) || SETTINGS.test(basename(file)))) return []
  const isChanged = (path: string) => {
    const file = relative(tree.repository, normalize(path))
    return tree.changed.some((changed) => file === changed || file.startsWith(`${changed}/`))
  }
  const unchanged = []
  for (const file of files) {
    const { project, moduleId } = file
    const configs = [project.vite, project.vitest.vite].flatMap(({ config }) => [
      ...(config.configFile ? [config.configFile] : []),
      ...config.configFileDependencies,
    ])
    const imports = await importsOf(project, [moduleId, ...project.config.setupFiles], tree)
    const all = imports && [...imports, ...configs, ...[project.config.globalSetup].flat()]
    if (all ? !all.some(isChanged) && !firstIgnored(tree, all) : tree.changed.length === 0) unchanged.push(file)
  }
  return unchanged
}
