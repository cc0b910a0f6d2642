import Module from 'node:module'
import { isFrame } from '../common/errors/error-info.ts'

type Import = (...args: unknown[]) => Promise<unknown>

/** Names our `import()` wrapper. Its path is next to the benchmark file, so a profile would take it for user code. */
export const COLD_IMPORT = 'benchmarkRunnerImport'

/** Whether Node's loader has thrown it, and not a module's own code. */
const isLoadersError = ({ stack }: { stack?: unknown }) =>
  !!String(stack).split('\n').find(isFrame)?.includes('node:internal/modules/')

/** Node's native `import()`, with specifiers resolved relative to `file`. */
export function nodeImportIn(file: string): Import {
  const sibling = new Module(file) as Module & { _compile(code: string, path: string): void }
  sibling._compile(
    `module.exports = function ${COLD_IMPORT}(specifier, options) { return import(specifier, options) }`,
    `${file}.cjs`,
  )
  const load: Import = sibling.exports
  return (...args) =>
    load(...args).catch((error) => {
      if (!isLoadersError(Object(error))) throw error
      const cause = String(error.message).replaceAll(`${file}.cjs`, file)
      throw new Error(
        `Node cannot load ${args[0]} as it is, and a cold start transforms nothing. Build it, and import the built file. ${cause}`,
      )
    })
}
