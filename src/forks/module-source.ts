import { fileURLToPath } from 'node:url'
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping'
import { dirname, normalize, resolve } from 'pathe'
import type { Position } from '../results/model.ts'
import { type FetchedModule, type ModuleRequest, requestKey } from './modules/fetched.ts'
import { assignedNames } from './modules/syntax.ts'
import type { Resolutions } from './resolutions.ts'

/** Results cached from earlier forks, so that later ones load faster. */
export interface ForkCache {
  /** By `requestKey`. */
  modules: Map<string, FetchedModule>
  resolutions: Resolutions
}

export interface ParentCalls {
  learn(resolutions: Resolutions): Promise<void>
  fetch(...request: ModuleRequest): Promise<FetchedModule>
  /** Forwards any other RPC call that a worker can make to Vitest. */
  ask(method: string, args: unknown[]): Promise<unknown>
}

/** A module as Vite serves it. */
export type ServedModule =
  | Extract<FetchedModule, { externalize: string }>
  | { id: string; url: string; file: string | null; code: string; map: string | undefined }

export interface Server extends Pick<ParentCalls, 'ask'> {
  serve(...request: ModuleRequest): Promise<ServedModule>
}

interface SourceMap {
  file: string
  map: string | undefined
  /** The number of lines prepended to the code after the map was made. */
  addedLines: number
}

export function pathOfModule(module: ServedModule | FetchedModule): string {
  if (!('externalize' in module)) return module.file ?? module.id
  return normalize(module.externalize.startsWith('file:') ? fileURLToPath(module.externalize) : module.externalize)
}

/** Serves transformed modules to fresh processes, and maps what those report back to the user's files. */
export class ModuleSource implements ParentCalls {
  readonly cache: ForkCache = { modules: new Map(), resolutions: { imports: new Map(), verbatim: new Set() } }
  readonly ask: ParentCalls['ask']
  /** The first fork loads alone, and the others then reuse its cached results. */
  firstLoad: Promise<unknown> | undefined
  readonly #server: Server
  readonly #maps = new Map<string, SourceMap & { parsed?: TraceMap }>()

  /** A page, and a file that is run on its own, load their modules by themselves and have no `server`. */
  constructor(server = {} as Server) {
    this.#server = server
    this.ask = server.ask
  }

  addMap(id: string, map: SourceMap): void {
    this.#maps.set(id, map)
  }

  async fetch(...request: ModuleRequest): Promise<FetchedModule> {
    const module = this.cache.modules.get(requestKey(request)) ?? this.#prepare(await this.#server.serve(...request))
    this.cache.modules.set(requestKey(request), module)
    return module
  }

  async learn(resolutions: ForkCache['resolutions']): Promise<void> {
    this.cache.resolutions = resolutions
  }

  #prepare(served: ServedModule): FetchedModule {
    if ('externalize' in served) return served
    const { map, ...module } = served
    this.addMap(module.id, { file: module.file ?? module.id.replace('\0', ''), map, addedLines: 1 })
    // The code starts on line 2, so that the wrapper that Vitest puts around it moves no column.
    return { ...module, code: `\n${module.code}`, assigned: assignedNames(module.code) }
  }

  /** Maps a position in a fork's script to the original source. Positions in unknown scripts are unchanged. */
  original(position: Position): Position {
    const entry = this.#maps.get(position.file)
    if (!entry) return position
    const line = Math.max(1, position.line - entry.addedLines)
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
