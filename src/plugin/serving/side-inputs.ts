import { dirname, join, resolve } from 'pathe'
import type { Plugin } from 'vite'
import { textOf, upwardsFrom, within } from '../../files/paths.ts'
import { withoutQuery } from '../../sides/audit.ts'
import { borrow } from '../../sides/borrow.ts'
import { supplyPackage } from '../../sides/packages.ts'
import { inSide, type Side, userPathOf } from '../../sides/side.ts'
import { packageNamedBy, packageOf } from '../../text/packages.ts'

export type SideOf = (path: string) => Side | undefined

/** The folder that a glob starts from. */
const GLOB = /import\.meta\.glob[^(]*\(\s*\[?\s*['"`](\.[^*{'"`]*)\//g
/** A string in a tsconfig.json that may name another. */
const CONFIG_PARTS = /"(?:extends|path)"\s*:\s*(?:\[[^\]]*|"[^"]*")/g

function supplyConfig(side: Side, config: string, seen: Set<string>): void {
  if (seen.has(inSide(side, config))) return
  seen.add(inSide(side, config))
  const parts = textOf(inSide(side, config))?.match(CONFIG_PARTS) ?? []
  for (const id of parts.flatMap((part) => part.split('"').filter((_, index) => index > 2 && index % 2 === 1))) {
    if (!id.startsWith('.')) supplyPackage(side, packageNamedBy(id) ?? id, dirname(config), { orBorrowed: true })
    const path = resolve(dirname(config), id)
    for (const other of [path, `${path}.json`, join(path, 'tsconfig.json')].filter((one) => one.endsWith('.json'))) {
      borrow(side, other)
      supplyConfig(side, other, seen)
    }
  }
}

/** Borrows what Vite itself reads to transform a module, where no trial run can see it. */
export function supplyForTransform(sideOf: SideOf): Plugin['load'] {
  const seen = new Set<string>()
  return (id) => {
    const side = sideOf(id)
    const folder = side && dirname(userPathOf(side, withoutQuery(id)) as string)
    if (!side || !folder || packageOf(id)) return null
    for (const above of upwardsFrom(folder)) {
      const config = join(above, 'tsconfig.json')
      if (within(side.repository, above) === undefined && !seen.has(inSide(side, config))) borrow(side, config)
      supplyConfig(side, config, seen)
    }
    for (const [, start = ''] of textOf(withoutQuery(id))?.matchAll(GLOB) ?? []) borrow(side, resolve(folder, start))
    return null
  }
}
