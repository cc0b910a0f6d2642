// Preloaded into a process whose imports are traced, and into every Node thread and process that it starts.
import { appendFileSync, existsSync } from 'node:fs'
import Module from 'node:module'
import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'
import { threadId } from 'node:worker_threads'

/** One `import` or `require` of a file. */
export interface Import {
  specifier: string
  /** Undefined for a program's entry. */
  importer: string | undefined
  path: string
  /** `pid.threadId`. */
  thread: string
}

const { searchParams } = new URL(import.meta.url)
const logFile = searchParams.get('log') as string
const thread = searchParams.get('thread') ?? `${process.pid}.${threadId}`

const pathOf = (url: string | undefined) => (url?.startsWith('file:') ? fileURLToPath(url) : undefined)

function log(specifier: string, importer: string | undefined, path: string | undefined): void {
  // A program may outlive the trace, and with it the log's folder.
  if (!path || Module.isBuiltin(path) || !existsSync(dirname(logFile))) return
  const entry: Import = { specifier, importer, path, thread }
  appendFileSync(logFile, `${JSON.stringify(entry)}\n`)
}

type Resolve<Result> = (
  specifier: string,
  context: { parentURL?: string },
  next: (specifier: string, context: object) => Result,
) => Result

/** Node 20 has only asynchronous hooks. They run in a separate thread, which loads this file again. */
export const resolve: Resolve<Promise<{ url: string }>> = async (specifier, context, next) => {
  const resolved = await next(specifier, context)
  log(specifier, pathOf(context.parentURL), pathOf(resolved.url))
  return resolved
}

const resolveAtOnce: Resolve<{ url: string }> = (specifier, context, next) => {
  const resolved = next(specifier, context)
  log(specifier, pathOf(context.parentURL), pathOf(resolved.url))
  return resolved
}

const loader = Module as unknown as {
  registerHooks?(hooks: object): void
  _load(specifier: string, parent?: Module): unknown
  _resolveFilename(specifier: string, parent?: Module): string
}

if (!searchParams.has('thread')) {
  if (loader.registerHooks) loader.registerHooks({ resolve: resolveAtOnce })
  else Module.register(`${import.meta.url}&thread=${thread}`)
  // No hook sees a `require` that Node answers from its cache.
  loader._load = new Proxy(loader._load, {
    apply(load, self, args: Parameters<typeof loader._load>) {
      const exports = Reflect.apply(load, self, args)
      log(args[0], args[1]?.filename, loader._resolveFilename(args[0], args[1]))
      return exports
    },
  })
}
