import { basename, dirname, join, relative, resolve } from 'pathe'
import { textOf } from '../files/paths.ts'

export interface Manifest {
  name?: string
  version?: string
  packageManager?: string
  scripts?: Record<string, string>
  [field: string]: unknown
}

export const isManifest = (file: string): boolean => basename(file) === 'package.json'

/** The package.json in a folder. Empty where it is missing or broken. */
export function manifestIn(folder: string): Manifest {
  try {
    return Object(JSON.parse((textOf(join(folder, 'package.json')) ?? '').trim()))
  } catch {
    return {}
  }
}

export const DEPENDENCIES = ['dependencies', 'devDependencies', 'optionalDependencies']

export const dependenciesOf = (manifest: Manifest, fields = DEPENDENCIES): Record<string, string> =>
  Object.assign({}, ...fields.map((field) => manifest[field]))

/** These may do anything to the packages, as patch-package does. */
export const INSTALL_SCRIPTS = ['preinstall', 'install', 'postinstall']

const LOCAL = /^(?:(?:file|link|portal):|(?=\.\.?\/))(.*)/

/** The local paths that a manifest's dependencies are installed from. They and `file` are relative to `root`. */
export const localDependencies = (root: string, file: string): [name: string, path: string][] =>
  Object.entries(dependenciesOf(manifestIn(join(root, dirname(file))))).flatMap(([name, range]): [string, string][] => {
    const path = LOCAL.exec(range)?.[1]
    return path === undefined
      ? []
      : [[name, path.startsWith('/') ? path : relative(root, resolve(root, dirname(file), path))]]
  })
