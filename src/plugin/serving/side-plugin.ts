// Has the project's Vite server serve the modules of a side.

import module, { isBuiltin } from 'node:module'
import { dirname, join } from 'pathe'
import type { Plugin } from 'vite'
import { OWN_CODE } from '../../errors/error-info.ts'
import { within } from '../../files/paths.ts'
import { withoutQuery } from '../../sides/audit.ts'
import { isUsers, moduleIn } from '../../sides/modules.ts'
import { madeSide } from '../../sides/open-side.ts'
import { supplyPackage } from '../../sides/packages.ts'
import { installFolderOf, PUBLISHED_ALIAS } from '../../sides/published.ts'
import { inSide, TOOLS, userPathOf } from '../../sides/side.ts'
import { packageNamedBy, packageOf } from '../../text/packages.ts'
import { addHook } from '../internals.ts'
import type { BenchmarkProject } from '../setup/projects.ts'
import { transformBenchmarks } from './benchmark-file.ts'
import { keepAlivePlugin } from './keep-alive.ts'
import { type SideOf, supplyForTransform } from './side-inputs.ts'

const NAME = 'vitest-benchmark-runner:sides'

interface PlugAndPlay {
  findPnpApi?(path: string): { resolveRequest(id: string, importer: string, options: object): string | null } | null
}

/** Vite knows only the working tree's map of Yarn's Plug'n'Play. */
function inPlugAndPlay(source: string, importer: string): string | undefined {
  try {
    const conditions = new Set(['node', 'import'])
    return (module as PlugAndPlay).findPnpApi?.(importer)?.resolveRequest(source, importer, { conditions }) ?? undefined
  } catch {
    return undefined
  }
}

/** Keeps a side within itself: an alias or a link that leads to the user's files is turned back. */
const resolveWithin = (sideOf: SideOf): Plugin['resolveId'] =>
  async function (source, importer, options) {
    const side = importer && sideOf(importer)
    if (!side || source.startsWith(OWN_CODE) || isBuiltin(source)) return null
    const resolve = (id: string, from: string | undefined) => this.resolve(id, from, { ...options, skipSelf: true })
    const usersImporter = userPathOf(side, importer) as string
    const name = /^[\w@][^:]*$/.test(source) ? packageNamedBy(withoutQuery(source)) : undefined
    if (name && TOOLS.includes(name))
      return resolve(source, join(side.repository, within(side.folder, importer) ?? join(side.cwd, 'package.json')))
    if (name && name === side.fromWorkingTree?.published?.name) {
      supplyPackage(side, PUBLISHED_ALIAS, join(side.repository, installFolderOf(side)))
      return resolve(
        PUBLISHED_ALIAS + source.slice(name.length),
        join(side.folder, installFolderOf(side), 'package.json'),
      )
    }
    if (name) supplyPackage(side, name, dirname(usersImporter), { orBorrowed: true })
    const mapped = name && inPlugAndPlay(source, importer)
    const resolved = isUsers(side, source)
      ? { id: source }
      : await resolve(mapped || source, importer).catch(() => null)
    if (resolved && !isUsers(side, resolved.id)) return resolved
    // What the side cannot resolve is looked for from today's tree: a new file, or one that git ignores.
    const working = resolved ?? (await resolve(source, usersImporter))
    if (!working || !isUsers(side, working.id)) return working
    const own = packageOf(working.id) ? null : await resolve(inSide(side, working.id), importer)
    if (own) return own
    // An alias leaves the path as it was written, perhaps with no extension.
    const file = (await resolve(working.id, undefined))?.id ?? working.id
    return isUsers(side, file) ? moduleIn(side, file) : file
  }

/** Each side lies in a folder of `scratch`. Workers may make more as the run goes on. */
export function serveSides(scratch: string, projects: BenchmarkProject[]): void {
  const sideOf = (path: string) => {
    const label = within(scratch, path)?.split('/')[0]
    return label ? madeSide({ scratch, label }) : undefined
  }
  /** Whether a side's file is a version of one of today's that `matches`, or would match if it were not gone. */
  const versionOf = (matches: (own: BenchmarkProject, path: string) => boolean | undefined) => (path: string) => {
    const side = sideOf(path)
    if (!side) return false
    const name = within(side.folder, path)
    const isVersionOf = (file: string) => [file, side.files[file], file.replace(/[^/]*$/, 'ref.$&')].includes(name)
    const file = [...Object.keys(side.files), ...side.gone].find(isVersionOf)
    return projects.some((own) => matches(own, file ? join(side.repository, file) : (userPathOf(side, path) as string)))
  }
  const transform = transformBenchmarks(versionOf((own, path) => own.isBenchmark(path)))
  const plugin: Plugin = { name: NAME, resolveId: resolveWithin(sideOf), load: supplyForTransform(sideOf), transform }
  const keepAlive = keepAlivePlugin(
    NAME,
    versionOf((own, path) => own.isProvided?.(path)),
  )
  for (const { project } of projects) {
    // Under jsdom and happy-dom, Vite treats modules as a browser's, and reads only from the folders in this list.
    project.vite.config.server.fs.allow.push(scratch)
    for (const hook of ['resolveId', 'load', 'transform'] as const) addHook(project.vite, hook, plugin)
    addHook(project.vite, 'transform', keepAlive)
  }
}
