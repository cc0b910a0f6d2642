import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping'
import { dirname, resolve } from 'pathe'
import { assignedNames } from '../modules/syntax.ts'
import { type FetchedModule, FIRST_LINE } from './protocol.ts'

/** A module as Vite serves it. */
export type ServedModule =
  | Exclude<FetchedModule, { kind: 'inline' }>
  | { kind: 'inline'; id: string; file: string; code: string; map?: string | undefined }

export interface Position {
  file: string
  /** From 1. */
  line: number
  /** From 1. */
  column: number
}

/** Vitest may put a comment of its own after it. */
const INLINE_MAP = /\n\/\/# sourceMappingURL=data:application\/json;(?:charset=[^;]+;)?base64,(\S+)(?:\s+\/\/#.*)*\s*$/

/** Serves transformed modules to fresh processes, and maps what those report back to the user's files. */
export class ModuleSource {
  readonly #serve: (url: string, importer: string | undefined) => Promise<ServedModule>
  readonly #fetched = new Map<string, Promise<FetchedModule>>()
  readonly #maps = new Map<string, { file: string; map: string | undefined; parsed?: TraceMap }>()

  constructor(serve: (url: string, importer: string | undefined) => Promise<ServedModule>) {
    this.#serve = serve
  }

  readonly fetch = (url: string, importer: string | undefined): Promise<FetchedModule> => {
    const key = url.startsWith('/') ? url : `${importer}\0${url}`
    const fetching = this.#fetched.get(key) ?? this.#serve(url, importer).then((served) => this.#prepare(served))
    this.#fetched.set(key, fetching)
    return fetching
  }

  #prepare(served: ServedModule): FetchedModule {
    if (served.kind !== 'inline') return served
    const { id, file } = served
    const encoded = INLINE_MAP.exec(served.code)?.[1]
    const code = served.code.replace(INLINE_MAP, '')
    this.#maps.set(id, { file, map: served.map ?? (encoded && Buffer.from(encoded, 'base64').toString()) })
    return { kind: 'inline', id, file, code, assigned: assignedNames(code) }
  }

  /** Where a place in a fresh process's script is in the source. Places in other scripts come back as they are. */
  original(position: Position): Position {
    const entry = this.#maps.get(position.file)
    if (!entry) return position
    const line = Math.max(1, position.line - FIRST_LINE + 1)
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
