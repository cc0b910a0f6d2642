// What differs between npm, pnpm, Yarn and Bun.
import { existsSync } from 'node:fs'
import { basename, join } from 'pathe'
import { upwardsFrom } from '../files/paths.ts'
import { manifestIn } from './manifest.ts'

/** In order of preference, if `packageManager` names none. npm is last: projects that leave it keep its lock file. */
const LOCK_FILES = {
  'bun.lock': 'bun',
  'bun.lockb': 'bun',
  'pnpm-lock.yaml': 'pnpm',
  'yarn.lock': 'yarn',
  'npm-shrinkwrap.json': 'npm',
  'package-lock.json': 'npm',
} as const

type Manager = (typeof LOCK_FILES)[keyof typeof LOCK_FILES]

export const managerOf = (file: string): Manager | undefined => LOCK_FILES[basename(file) as keyof typeof LOCK_FILES]

export const isLockFile = (file: string): boolean => Object.hasOwn(LOCK_FILES, basename(file))

/** The lock files of the nearest folder at or above `cwd` that has any. All paths are relative to `root`. */
export function lockFilesFor(root: string, cwd: string): string[] {
  for (const folder of upwardsFrom(join('/', cwd))) {
    const files = Object.keys(LOCK_FILES).map((name) => join('.', folder, name))
    const found = files.filter((file) => existsSync(join(root, file)))
    const named = found.filter((file) =>
      String(manifestIn(join(root, folder)).packageManager).startsWith(`${managerOf(file)}@`),
    )
    if (found.length > 0) return named.length > 0 ? named : found
  }
  return []
}

/** These configure the registry and may hold credentials, so they are often git-ignored. */
export const REGISTRY_SETTINGS = ['.npmrc', '.yarnrc.yml']

/** What a package manager reads, besides manifests and lock files. */
export const isManagerSetting = (file: string): boolean =>
  [...REGISTRY_SETTINGS, 'pnpm-workspace.yaml'].includes(basename(file))

/** `frozen` installs exactly what the lock file says. `loose` may also drop packages from it. */
export function installCommands(lockFile: string, text: string): { frozen: string; loose: string } {
  const manager = managerOf(lockFile)
  if (manager === 'pnpm')
    return { frozen: 'pnpm install --frozen-lockfile', loose: 'pnpm install --no-frozen-lockfile' }
  if (manager === 'bun') return { frozen: 'bun install --frozen-lockfile', loose: 'bun install' }
  if (manager === 'yarn' && /^__metadata:/m.test(text))
    return { frozen: 'yarn install --immutable', loose: 'yarn install --no-immutable' }
  if (manager === 'yarn') return { frozen: 'yarn install --frozen-lockfile', loose: 'yarn install' }
  // A folder is resolved to `file:` in the lock file only with --install-links, and then `npm ci` needs that flag too.
  const copiesFolders = /"resolved": "file:(?![^"]*\.(?:tgz|tar|tar\.gz)")/.test(text)
  const flags = `--no-audit --no-fund${copiesFolders ? ' --install-links' : ''}`
  return { frozen: `npm ci ${flags}`, loose: `npm install ${flags}` }
}

/** Makes an install share no files with the user's, and report the install scripts that it skipped. */
export const INSTALL_ENV = {
  // Under `production`, package managers leave out the development dependencies.
  NODE_ENV: undefined,
  npm_config_loglevel: 'warn',
  npm_config_package_import_method: 'clone-or-copy',
  npm_config_enable_global_virtual_store: 'false',
  pnpm_config_package_import_method: 'clone-or-copy',
  pnpm_config_enable_global_virtual_store: 'false',
  pnpm_config_virtual_store_type: 'project',
  pnpm_config_strict_dep_builds: 'false',
  YARN_ENABLE_GLOBAL_CACHE: 'false',
}

/** How npm, pnpm, Yarn and `bun pm untrusted` list the packages whose install scripts they have not run. */
const BLOCKED = [
  /had install scripts blocked[\s\S]*/g,
  /Ignored build scripts:[\s\S]*?(?:approve-builds|$)/g,
  /YN0004:.*/g,
  /^\S*node_modules\/\S+ @.*/gm,
]

export const blockedIn = (output: string): string[] =>
  BLOCKED.flatMap((pattern) => output.match(pattern) ?? []).flatMap(
    (part) => part.replaceAll('node_modules/', ' ').match(/(?:@[\w.-]+\/)?[\w.-]+(?= ?@)/g) ?? [],
  )
