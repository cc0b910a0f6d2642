// Yarn's Plug'n'Play has a map of archives in the place of `node_modules`.
import { existsSync } from 'node:fs'
import module from 'node:module'
import { join, resolve } from 'pathe'
import { textOf } from '../files/paths.ts'
import { type Side, TOOLS, userPathOf } from './side.ts'

const MAP_FILES = ['.pnp.cjs', '.pnp.loader.mjs', '.pnp.data.json', '.yarn/install-state.gz']

/** A folder's map, and the archives and folders that it names. A virtual path is another name for one of those. */
export function plugAndPlayIn(folder: string): string[] {
  const files = MAP_FILES.map((name) => join(folder, name)).filter(existsSync)
  const map = files.map((file) => textOf(file)).join()
  const places = map.matchAll(/"packageLocation": "(?![^"]*__virtual__)([^"]*?(?:\.zip|\/node_modules\/[^"]*))/g)
  return [...files, ...Array.from(places, ([, place = '']) => resolve(folder, place))]
}

interface PnpApi {
  resolveToUnqualified(name: string, folder: string, options: object): string | null
}

/** Vite asks the map that it was installed by, which is the working tree's. That now answers only for the tools. */
export function resolveByOwnMap(side: Side): void {
  const { findPnpApi } = module as { findPnpApi?(path: string): PnpApi | null }
  const working = findPnpApi?.(`${userPathOf(side, process.cwd())}/`)
  if (!working) return
  const inWorkingTree = working.resolveToUnqualified
  working.resolveToUnqualified = (name, folder, options) => {
    const users = userPathOf(side, folder)
    const own = users && !TOOLS.includes(name) && findPnpApi?.(`${folder}/`)
    return own ? own.resolveToUnqualified(name, folder, options) : inWorkingTree(name, users ?? folder, options)
  }
}
