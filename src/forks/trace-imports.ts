import { join, normalize } from 'pathe'
import { jsonLinesOf } from '../common/files/paths.ts'
import { inScratchFolder } from '../common/files/scratch.ts'
import { packageOf } from '../common/text/packages.ts'
import { Fork } from './fork.ts'
import { withPreload } from './preload.ts'
import { runsOnNode, type Target } from './protocol.ts'
import type { Import } from './recording/log-imports.ts'

function importsIn(log: string, file: string): Import[] {
  return jsonLinesOf<Import>(log).map(({ importer, path, ...rest }) => {
    // The body's own imports come from the synthetic `.cjs` module that `nodeImportIn` creates.
    return { ...rest, path: normalize(path), importer: importer && normalize(importer).replace(`${file}.cjs`, file) }
  })
}

/** `preloaded`: the call's imports that the benchmark file or Vitest had already loaded. What `setup` loads is fine. */
export const traceImports = (target: Target): Promise<{ ofCall: Import[]; preloaded: Import[] }> =>
  inScratchFolder(async (folder) => {
    const log = join(folder, 'imports')
    const read = () => importsIn(log, target.program.file)
    const child = new Fork(withPreload(target, 'log-imports', { log }))
    return child.use(async () => {
      const isOwnThread = ({ thread }: Import) => thread === `${child.pid}.0`
      const ofFile = read().filter(isOwnThread)
      const loaded = new Set(ofFile.map(({ path }) => path))
      const { minBatch } = await child.open({ timesOnly: true })
      const before = read().length
      await child.calls.runMarked(minBatch, 0)
      const ofCall = read().slice(before)
      return { ofCall, preloaded: ofCall.filter((one) => isOwnThread(one) && loaded.has(one.path)) }
    })
  })

/** Throws if a cold-start benchmark imports something that is already loaded. Only Node's imports can be traced. */
export async function checkIsCold(target: Target): Promise<void> {
  if (target.openPage) throw new Error('A cold start needs Node. In a page, modules come from Vite.')
  if (!runsOnNode(target.program)) return
  const [first] = (await traceImports(target)).preloaded
  if (!first) return
  throw new Error(
    `It is no cold start: the body loads ${packageOf(first.path) ?? first.path}, which the process has loaded already. ` +
      'Put it in a file that does not import that, in a project without setup files or a test environment that do.',
  )
}
