// Installs a published version of one package, to take the place of the working tree's.
import { existsSync } from 'node:fs'
import { dirname, join } from 'pathe'
import { UsageError } from '../../common/errors/usage-error.ts'
import { realPath, upwardsFrom } from '../../common/files/paths.ts'
import { blockedIn, INSTALL_ENV } from '../../common/packages/managers.ts'
import { manifestIn } from '../../common/packages/manifest.ts'
import { packageOf } from '../../common/text/packages.ts'
import type { RunStep } from '../../forks/run-step.ts'
import { placeOfPackage } from './packages.ts'
import { inSide, type Published, type Side, scratchWriter } from './side.ts'
import type { Tree } from './tree.ts'

/** Allows only characters that are safe inside shell quotes. */
const SPECIFIER = /^((?:@\w[\w.~-]*\/)?\w[\w.~-]*)@([\w^~][\w.+-]*)$/

export function parsePublished(specifier: string): Published {
  const [, name, version] = SPECIFIER.exec(specifier) ?? []
  if (!name || !version)
    throw new UsageError(
      `"npm:${specifier}" must be a package and a version or a tag, as in npm:zod@4.1.0 or npm:zod@latest.`,
    )
  return { name, version }
}

/** A second name for the package, which no alias in a config will redirect. */
export const PUBLISHED_ALIAS = 'benchmark-runner-published'

/** Inside the side's node_modules, so that the package resolves its peers to the working tree's versions. */
const installFolderIn = (cwd: string) => join(cwd, 'node_modules/.published')

/** The working tree's packages with the published one swapped in. Other packages' nested versions of it are kept. */
export function withPublished(packages: Tree, { name }: Published, cwd: string): Tree {
  const usual = realPath(placeOfPackage(name, cwd) ?? '/')
  const isReplaced = (place: string) => !packageOf(dirname(place.slice(0, -name.length))) || realPath(place) === usual
  const places = [...packages.keys()].filter((path) => path.endsWith(`/node_modules/${name}`) && isReplaced(path))
  const tree: Tree = new Map([...packages].filter(([path]) => !places.some((place) => path.startsWith(`${place}/`))))
  for (const place of [...places, join(cwd, 'node_modules', PUBLISHED_ALIAS)])
    tree.set(place, { kind: 'link', target: join(installFolderIn(cwd), 'node_modules', name) })
  return tree
}

/** `cwd` is the user's working folder. */
export async function installPublished(side: Side, published: Published, cwd: string, run: RunStep): Promise<void> {
  const { name, version } = published
  const [own, folder] = [scratchWriter(side), inSide(side, installFolderIn(cwd))]
  const above = upwardsFrom(cwd)
  const allowScripts = above.map((one) => manifestIn(one).allowScripts).find(Boolean)
  own.write(join(folder, 'package.json'), JSON.stringify({ private: true, allowScripts }))
  const settings = above.map((one) => join(one, '.npmrc')).find(existsSync)
  if (settings) own.copy(settings, join(folder, '.npmrc'))
  const command = `npm install --no-audit --no-fund --no-save --legacy-peer-deps "${name}@${version}"`
  side.blocked = blockedIn(await run(`Installing ${name}@${version}`, { command, cwd: folder }, INSTALL_ENV))
  const installed = manifestIn(join(folder, 'node_modules', name))
  side.notes.push(`The base is the working tree with ${name} ${installed.version} from the registry.`)
}
