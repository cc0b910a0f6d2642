import { fileURLToPath } from 'node:url'
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping'
import { dirname, normalize, resolve } from 'pathe'
import type { Position } from '../results/profile.ts'
import { type FetchedModule, type ModuleRequest, requestKey } from './modules/fetched.ts'
import { assignedNames } from './modules/syntax.ts'
import type { Known, ParentCalls } from './protocol.ts'

/** A module as Vite serves it. */
export type ServedModule =
  | Extract<FetchedModule, { externalize: string }>
  | { id: string; url: string; file: string | null; code: string; map: string | undefined }

export interface Server extends Pick<ParentCalls, 'ask'> {
  serve(...request: ModuleRequest): Promise<ServedModule>
}

export function pathOfModule(module: ServedModule | FetchedModule): string {
  if (!('externalize' in module)) return module.file ?? module.id
  return normalize(module.externalize.startsWith('file:') ? fileURLToPath(module.externalize) : module.externalize)
}

/** Serves transformed modules to fresh processes, and maps what those report back to the user's files. */
export class ModuleSource implements ParentCalls {
  readonly known: Known = { modules: new Map(), resolutions: { imports: new Map(), verbatim: new Set() } }
  readonly ask: ParentCalls['ask']
  /** The first process loads alone, and the others reuse what it has found out. */
  firstLoad: Promise<unknown> | undefined
  readonly #server: Server
  readonly #maps = new Map<string, { file: string; map: string | undefined; parsed?: TraceMap }>()

  constructor(server: Server) {
    this.#server = server
    this.ask = server.ask
  }

  async fetch(...request: ModuleRequest): Promise<FetchedModule> {
    const module = this.known.modules.get(requestKey(request)) ?? this.#prepare(await this.#server.serve(...request))
    this.known.modules.set(requestKey(request), module)
    return module
  }

  async learn(resolutions: Known['resolutions']): Promise<void> {
    this.known.resolutions = resolutions
  }

  #prepare(served: ServedModule): FetchedModule {
    if ('externalize' in served) return served
    const { map, ...module } = served
    this.#maps.set(module.id, { file: module.file ?? module.id.replace('\0', ''), map })
    // The code starts on line 2, so that the wrapper that Vitest puts around it moves no column.
    return { ...module, code: `\n${module.code}`, assigned: assignedNames(module.code) }
  }

  /** Where a place in a fresh process's script is in the source. Places in other scripts come back as they are. */
  original(position: Position): Position {
    const entry = this.#maps.get(position.file)
    if (!entry) return position
    const line = Math.max(1, position.line - 1)
    if (!entry.map) return { ...position, file: entry.file, line }
    entry.parsed ??= new TraceMap(entry.map)
    const needle = { line, column: Math.max(0, position.column - 1) }
    // Generated code at the start of a line has no mapping of its own; the next one on that line is its source.
    const found = [1 as const, -1 as const]
      .map((bias) => originalPositionFor(entry.parsed as TraceMap, { ...needle, bias }))
      .find(({ line }) => line !== null)
    if (!found || found.line === null) return { file: entry.file, line, column: 1 }
    return {
      file: found.source ? resolve(dirname(entry.file), found.source) : entry.file,
      line: found.line,
      column: found.column + 1,
    }
  }

  mapStack(stack: string): string {
    return stack.replace(
      /(?<=^\s+at (?:async )?(?:[^(/]*? \()?)((?:\w:)?\/.+):(\d+):(\d+)(?=\)?$)/gm,
      (_, file, line, column) => {
        const found = this.original({ file, line: Number(line), column: Number(column) })
        return `${found.file}:${found.line}:${found.column}`
      },
    )
  }
}
