import { basename, dirname, join, relative, resolve } from 'pathe'
import { jsonOf } from '../files/paths.ts'

export interface Manifest {
  name?: string
  version?: string
  packageManager?: string
  scripts?: Record<string, string>
  [field: string]: unknown
}

export const isManifest = (file: string): boolean => basename(file) === 'package.json'

/** The package.json in a folder. Empty where it is missing or broken. */
export const manifestIn = (folder: string): Manifest => jsonOf(join(folder, 'package.json')) ?? {}

export const DEPENDENCIES = ['dependencies', 'devDependencies', 'optionalDependencies']

export const dependenciesOf = (manifest: Manifest, fields = DEPENDENCIES): Record<string, string> =>
  Object.assign({}, ...fields.map((field) => manifest[field]))

/** These may do anything to the packages, as patch-package does. */
export const INSTALL_SCRIPTS = ['preinstall', 'install', 'postinstall']

const LOCAL = /^(?:(?:file|link|portal):|(?=\.\.?\/))(.*)/

/** The local paths that a manifest's dependencies are installed from. They and `file` are relative to `root`. */
export function localDependencies(root: string, file: string): [name: string, path: string][] {
  const folder = join(root, dirname(file))
  return Object.entries(dependenciesOf(manifestIn(folder))).flatMap(([name, range]) => {
    const path = LOCAL.exec(range)?.[1]
    if (path === undefined) return []
    return [[name, path.startsWith('/') ? path : relative(root, resolve(folder, path))]]
  })
}
