import { existsSync } from 'node:fs'
import { basename, dirname, join } from 'pathe'
import { within } from '../../files/paths.ts'
import { isThere } from './mirror.ts'
import { isManifest, LOCK_FILES, localDependencies } from './packages.ts'
import { StepFailed } from './run-step.ts'
import { filesOfRun, type Side, type Step, textOf } from './side.ts'

/** The lock file that holds for `cwd`, relative to the repository. */
export function lockFileIn(root: string, cwd: string): string | undefined {
  const found = LOCK_FILES.map((name) => join(cwd, name)).find((file) => existsSync(join(root, file)))
  return found ?? (dirname(cwd) === cwd || !cwd ? undefined : lockFileIn(root, dirname(cwd)))
}

/** The command that installs just what a lock file says. */
export function frozenInstall(lockFile: string, text: string): string {
  const name = basename(lockFile)
  if (name.startsWith('pnpm')) return 'pnpm install --frozen-lockfile'
  if (name.startsWith('bun')) return 'bun install --frozen-lockfile'
  if (name.startsWith('yarn')) return `yarn install ${/^__metadata:/m.test(text) ? '--immutable' : '--frozen-lockfile'}`
  // Only a folder that was installed with --install-links is resolved to `file:` in the lock file, and `npm ci` needs that flag too.
  const copiesFolders = /"resolved": "file:(?![^"]*\.(?:tgz|tar|tar\.gz)")/.test(text)
  return `npm ci --no-audit --no-fund${copiesFolders ? ' --install-links' : ''}`
}

/** Readies the side's folder for an install, and gives the step. `files` are the commit's. */
export function prepareInstall(side: Side, files: string[]): Step {
  const { repository, folder, install, name } = side
  const lockFile = lockFileIn(folder, side.cwd) ?? files.find((file) => LOCK_FILES.includes(basename(file)))
  const cwd = lockFile ? dirname(lockFile) : side.cwd
  // A tarball or folder that git does not hold, inside the repository or outside, is today's.
  for (const [, path] of localDependencies(folder, files.filter(isManifest))) {
    const [today, own] = [join(repository, path), join(folder, path)]
    if (within(side.scratch, own) && !isThere(own) && existsSync(today)) filesOfRun(side).link(today, own)
  }
  // These may hold the keys to a private registry, and so be ignored.
  for (const file of ['.npmrc', '.yarnrc.yml'].map((settings) => join(cwd, settings)))
    if (!isThere(join(folder, file)) && existsSync(join(repository, file)))
      filesOfRun(side).copy(join(repository, file), join(folder, file))
  if (install) return { command: install, cwd }
  if (lockFile) return { command: frozenInstall(lockFile, textOf(join(folder, lockFile)) ?? ''), cwd }
  throw new StepFailed(
    `${name} needs other packages than are installed, and has no lock file. Say how to install them with --install, or use today's with --no-install.`,
  )
}
