// Finds the files that a benchmark's first call imports, and those already loaded. It is slow, so has its own fork.
import { pathToFileURL } from 'node:url'
import { join, normalize } from 'pathe'
import { OWN_CODE } from '../common/errors/error-info.ts'
import { jsonLinesOf } from '../common/files/paths.ts'
import { inScratchFolder } from '../common/files/scratch.ts'
import { packageOf } from '../common/text/packages.ts'
import { Fork } from './fork.ts'
import type { Target } from './protocol.ts'
import type { Import } from './recording/log-imports.ts'

/** Preloads `recording/<name>.js` into the target's process, and every Node thread and process that it starts. */
export function withPreload(target: Target, name: string, query: Record<string, string>): Target {
  const url = `${pathToFileURL(`${OWN_CODE}forks/recording/${name}.js`)}?${new URLSearchParams(query)}`
  const { env } = target.program
  const NODE_OPTIONS = `${env.NODE_OPTIONS ?? ''} --import=${url}`.trim()
  return { ...target, program: { ...target.program, env: { ...env, NODE_OPTIONS } } }
}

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
      const loaded = new Set(
        read()
          .filter(isOwnThread)
          .map(({ path }) => path),
      )
      const { leastBatch } = await child.open({ timesOnly: true })
      const before = read().length
      await child.calls.runMarked(leastBatch, 0)
      const ofCall = read().slice(before)
      return { ofCall, preloaded: ofCall.filter((one) => isOwnThread(one) && loaded.has(one.path)) }
    })
  })

/** Throws if a cold-start benchmark imports something that is already loaded. Only Node's imports can be traced. */
export async function checkIsCold(target: Target): Promise<void> {
  if (target.openPage) throw new Error('A cold start needs Node. In a page, modules come from Vite.')
  if ((target.program.runtime?.kind ?? 'Node') !== 'Node') return
  const [first] = (await traceImports(target)).preloaded
  if (!first) return
  throw new Error(
    `It is no cold start: the body loads ${packageOf(first.path) ?? first.path}, which the process has loaded already. ` +
      'Put it in a file that does not import that, in a project without setup files or a test environment that do.',
  )
}
