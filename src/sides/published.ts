// Installs a published version of one package, to take the place of today's.
import { existsSync } from 'node:fs'
import { join } from 'pathe'
import { UsageError } from '../errors/usage-error.ts'
import { upwardsFrom } from '../files/paths.ts'
import { blockedIn, INSTALL_ENV } from '../packages/managers.ts'
import { manifestIn } from '../packages/manifest.ts'
import type { RunStep } from '../process/run-step.ts'
import { filesOfRun, type Published, type Side } from './side.ts'

/** Only characters that mean nothing to a shell within quotes. */
const SPECIFIER = /^((?:@\w[\w.~-]*\/)?\w[\w.~-]*)@([\w^~][\w.+-]*)$/

export function parsePublished(specifier: string): Published {
  const [, name, version] = SPECIFIER.exec(specifier) ?? []
  if (!name || !version)
    throw new UsageError(
      `"npm:${specifier}" must be a package and a version or a tag, as in npm:zod@4.1.0 or npm:zod@latest.`,
    )
  return { name, version }
}

/** The package goes by this name too, which no alias in a config can lead elsewhere. */
export const PUBLISHED_ALIAS = 'benchmark-runner-published'

/** Relative to the repository. It lies among the side's packages, so that the package finds today's peers further up. */
export const installFolderOf = ({ cwd }: Side): string => join(cwd, 'node_modules/.published')

export const publishedIn = (side: Side): string =>
  join(side.folder, installFolderOf(side), 'node_modules', side.fromWorkingTree?.published?.name ?? '')

export async function installPublished(side: Side, { name, version }: Published, runStep: RunStep): Promise<void> {
  const [own, cwd] = [filesOfRun(side), installFolderOf(side)]
  const folders = upwardsFrom(join(side.repository, side.cwd))
  const allowScripts = folders.map((folder) => manifestIn(folder).allowScripts).find(Boolean)
  own.write(join(side.folder, cwd, 'package.json'), JSON.stringify({ private: true, allowScripts }))
  const settings = folders.map((folder) => join(folder, '.npmrc')).find(existsSync)
  if (settings) own.copy(settings, join(side.folder, cwd, '.npmrc'))
  const command = `npm install --no-audit --no-fund --no-save --legacy-peer-deps "${name}@${version}"`
  side.blocked = blockedIn(await runStep(`Installing ${name}@${version}`, { command, cwd }, INSTALL_ENV))
  own.link(publishedIn(side), join(side.folder, cwd, 'node_modules', PUBLISHED_ALIAS))
  side.notes.push(`The base is today's tree with ${name} ${manifestIn(publishedIn(side)).version} from the registry.`)
}
