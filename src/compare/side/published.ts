// Puts a published version of one package in the place of today's.
import { existsSync } from 'node:fs'
import { dirname, join, relative } from 'pathe'
import { UsageError } from '../../errors/usage-error.ts'
import { realPath, within } from '../../files/paths.ts'
import { packageOf } from '../../text/packages.ts'
import { lockFileIn } from './install.ts'
import { isThere } from './mirror.ts'
import { manifestAt } from './packages.ts'
import { runStep, type ShowProgress } from './run-step.ts'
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

/** Within the side's own packages, so that the package finds today's versions of its peers further up. */
export const installFolderOf = ({ folder, cwd }: Side): string => join(folder, cwd, 'node_modules/.published')

/** `packageFolders` are the side's `node_modules` folders. */
export async function installPublished(
  side: Side,
  { name, version }: Published,
  packageFolders: string[],
  progress: ShowProgress | undefined,
): Promise<void> {
  const cwd = installFolderOf(side)
  const own = filesOfRun(side)
  own.write(join(cwd, 'package.json'), '{ "private": true }')
  const settings = [side.cwd, dirname(lockFileIn(side.repository, side.cwd) ?? '')]
    .map((folder) => join(side.repository, folder, '.npmrc'))
    .find(existsSync)
  if (settings) own.copy(settings, join(cwd, '.npmrc'))
  const command = `npm install --no-audit --no-fund --no-save --legacy-peer-deps "${name}@${version}"`
  await runStep(command, {
    title: `Installing ${name}@${version}`,
    cwd,
    env: side.env,
    scratch: side.scratch,
    progress,
  })

  const published = join(cwd, 'node_modules', name)
  own.link(published, join(cwd, 'node_modules', PUBLISHED_ALIAS))
  const places = packageFolders.map((folder) => join(folder, name)).filter(isThere)
  // Under pnpm, other packages reach it by the folder that these links lead to.
  const stored = places
    .map(realPath)
    .filter((path) => within(side.folder, path) && packageOf(relative(side.folder, path)))
  for (const place of new Set([...stored, ...places])) own.link(published, place)
  side.notes.push(
    `The base is today's tree with ${name} ${manifestAt(join(published, 'package.json')).version} from the registry.`,
  )
}
