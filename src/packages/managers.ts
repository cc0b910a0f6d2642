// What differs between npm, pnpm, Yarn and Bun.
import { existsSync } from 'node:fs'
import { basename, join } from 'pathe'
import { upwardsFrom } from '../files/paths.ts'
import { manifestIn } from './manifest.ts'

/** Where a project has several and names none, the first: people move away from npm, and leave its file behind. */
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

/** The lock files that may hold for `cwd`: those of the nearest folder that has any. Both are relative to `root`. */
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

/** They say how to reach a registry, and may hold its keys, so git often ignores them. */
export const REGISTRY_SETTINGS = ['.npmrc', '.yarnrc.yml']

/** What a package manager reads, besides manifests and lock files. */
export const isManagerSetting = (file: string): boolean =>
  [...REGISTRY_SETTINGS, 'pnpm-workspace.yaml'].includes(basename(file))

/** The command that installs just what a lock file says, and the one that may also take packages out of it. */
export function installCommands(lockFile: string, text: string): { frozen: string; loose: string } {
  const manager = managerOf(lockFile)
  if (manager === 'pnpm')
    return { frozen: 'pnpm install --frozen-lockfile', loose: 'pnpm install --no-frozen-lockfile' }
  if (manager === 'bun') return { frozen: 'bun install --frozen-lockfile', loose: 'bun install' }
  if (manager === 'yarn' && /^__metadata:/m.test(text))
    return { frozen: 'yarn install --immutable', loose: 'yarn install --no-immutable' }
  if (manager === 'yarn') return { frozen: 'yarn install --frozen-lockfile', loose: 'yarn install' }
  // Only a folder that was installed with --install-links is resolved to `file:` in the lock file, and `npm ci` needs that flag too.
  const copiesFolders = /"resolved": "file:(?![^"]*\.(?:tgz|tar|tar\.gz)")/.test(text)
  const flags = `--no-audit --no-fund${copiesFolders ? ' --install-links' : ''}`
  return { frozen: `npm ci ${flags}`, loose: `npm install ${flags}` }
}

/** An install is to share no file with the user's, and to say which scripts it has not run. */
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
