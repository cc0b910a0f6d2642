// Installs a published version of one package, to take the place of the working tree's.
import { existsSync } from 'node:fs'
import { dirname, join } from 'pathe'
import { UsageError } from '../errors/usage-error.ts'
import { realPath, upwardsFrom } from '../files/paths.ts'
import { blockedIn, INSTALL_ENV } from '../packages/managers.ts'
import { manifestIn } from '../packages/manifest.ts'
import type { RunStep } from '../process/run-step.ts'
import { packageOf } from '../text/packages.ts'
import { placeOfPackage } from './packages.ts'
import { filesOfRun, inSide, type Published, type Side } from './side.ts'
import type { Tree } from './tree.ts'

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

/** It lies among the side's packages, so that the package finds the working tree's peers further up. */
const installFolderIn = (cwd: string) => join(cwd, 'node_modules/.published')

/** The working tree's packages, with the published one in place. Another package may need quite another version, which stays. */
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
  const [own, folder] = [filesOfRun(side), inSide(side, installFolderIn(cwd))]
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
