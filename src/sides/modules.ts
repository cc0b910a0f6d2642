// Gives a side its own copy of each of the user's modules that it is about to load.
import { existsSync } from 'node:fs'
import { dirname, isAbsolute, join } from 'pathe'
import { OWN_CODE } from '../errors/error-info.ts'
import { upwardsFrom, within } from '../files/paths.ts'
import { packageOf } from '../text/packages.ts'
import { withoutQuery } from './audit.ts'
import { borrow } from './borrow.ts'
import { supplyPackageAt } from './packages.ts'
import { inSide, type Side, TOOLS } from './side.ts'

/** Whether an id is a path to a file of the user's, which a side is to have its own copy of. */
export const isUsers = ({ scratch, repository }: Side, id: string): boolean =>
  isAbsolute(id) &&
  !id.startsWith(OWN_CODE) &&
  !TOOLS.includes(packageOf(id) ?? '') &&
  within(scratch, id) === undefined &&
  (within(repository, id) !== undefined || existsSync(withoutQuery(id)))

/** Gives the side one of the user's modules where it has none of its own, and gives the side's. */
export function moduleIn(side: Side, id: string): string {
  supplyPackageAt(side, id, { orBorrowed: true })
  const path = withoutQuery(id)
  // A package.json says how Node and Vite are to read the files around it.
  const manifest = upwardsFrom(dirname(path))
    .map((folder) => join(folder, 'package.json'))
    .find(existsSync)
  if (!existsSync(inSide(side, path))) for (const file of [path, manifest ?? path]) borrow(side, file)
  return inSide(side, id)
}
