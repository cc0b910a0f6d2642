// Yarn's Plug'n'Play uses a map of archives instead of `node_modules`.
import { existsSync } from 'node:fs'
import module from 'node:module'
import { join, resolve } from 'pathe'
import { textOf } from '../../common/files/paths.ts'
import { type Side, TOOLS, userPathOf } from './side.ts'

const MAP_FILES = ['.pnp.cjs', '.pnp.loader.mjs', '.pnp.data.json', '.yarn/install-state.gz']

/** A folder's map, and the archives and folders it lists. Virtual paths are aliases of those, and are skipped. */
export function plugAndPlayIn(folder: string): string[] {
  const files = MAP_FILES.map((name) => join(folder, name)).filter(existsSync)
  const map = files.map((file) => textOf(file)).join()
  const places = map.matchAll(/"packageLocation": "(?![^"]*__virtual__)([^"]*?(?:\.zip|\/node_modules\/[^"]*))/g)
  return [...files, ...Array.from(places, ([, place = '']) => resolve(folder, place))]
}

interface PnpApi {
  resolveToUnqualified(name: string, folder: string, options: object): string | null
}

/** Vite resolves through the working tree's map. This patches it to use the side's map, except for the tools. */
export function resolveByOwnMap(side: Side): void {
  const { findPnpApi } = module as { findPnpApi?(path: string): PnpApi | null }
  const working = findPnpApi?.(`${userPathOf(side, process.cwd())}/`)
  if (!working) return
  const inWorkingTree = working.resolveToUnqualified
  working.resolveToUnqualified = (name, folder, options) => {
    const userPath = userPathOf(side, folder)
    const own = userPath && !TOOLS.includes(name) && findPnpApi?.(`${folder}/`)
    return own ? own.resolveToUnqualified(name, folder, options) : inWorkingTree(name, userPath ?? folder, options)
  }
}
