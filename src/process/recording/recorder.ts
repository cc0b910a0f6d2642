// Records which scripts a process runs, and which of their functions, by V8's coverage, and which files it reads.

import { type Profiler, Session } from 'node:inspector'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { normalize } from 'pathe'
import { isNode } from '../../engine/machine/platform.ts'
import { OWN_CODE } from '../../errors/error-info.ts'
import { sum } from '../../stats/basics.ts'
import { watchAccess } from './access.ts'

export interface Script {
  /** A path, perhaps with Vite's query, or the id of a virtual module. */
  id: string
  /** As it ran. It is sent once, and never for a package. */
  text?: string | undefined
  /** The offsets at which its functions end. */
  called: number[]
  uncalled: number[]
}

/** What has happened since the last recording. Paths are absolute. */
export interface Recording {
  scripts: Script[]
  /** What was opened, asked about or listed, whether it exists or not. */
  paths: string[]
  /** It has used another process, a thread, a server or native code, whose work cannot be seen. */
  opaque: boolean
}

const idOf = (url: string) => (url.startsWith('file:') ? normalize(fileURLToPath(url)).replace('%3F', '?') : url)

const isUsers = ({ url }: Profiler.ScriptCoverage) =>
  !!url && !url.startsWith('node:') && !idOf(url).startsWith(OWN_CODE)

const lengthOf = ({ startOffset, endOffset }: Profiler.CoverageRange) => endOffset - startOffset

/** Gives a function that says how many characters of code have run since it was last called. Only Node can tell. */
export function countCodeRun(): () => number {
  const session = isNode ? new Session() : undefined
  session?.connect()
  session?.post('Profiler.enable')
  session?.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true })
  return () => {
    let characters = 0
    session?.post('Profiler.takePreciseCoverage', (_, { result }) => {
      // A function's first range is the whole of it, and the others are blocks that ran more or less often.
      for (const { ranges } of result.filter(isUsers).flatMap(({ functions }) => functions))
        if (ranges[0]?.count)
          characters += lengthOf(ranges[0]) - sum(ranges.filter(({ count }) => count === 0).map(lengthOf))
    })
    return characters
  }
}

/** Without counts of calls, V8 still optimises the code. It inlines a function only once that has been reported. */
export class Recorder {
  readonly #session = isNode ? new Session() : undefined
  readonly #sent = new Set<string>()
  readonly #paths = new Set<string>()
  #opaque = false

  constructor() {
    this.#session?.connect()
    this.#post('Profiler.enable')
    this.restart()
    watchAccess((access) => {
      if (access.kind === 'file' || access.kind === 'folder') this.#paths.add(access.path)
      this.#opaque ||= ['program', 'thread', 'connect'].includes(access.kind)
    })
  }

  /** A session within its own thread answers at once. */
  #post<Answer>(method: string, params = {}): Answer | undefined {
    let answer: unknown
    this.#session?.post(method, params, (_, result) => {
      answer = result
    })
    return answer as Answer
  }

  /** V8 reports each function once, until it is started again. */
  restart(): void {
    this.#post('Profiler.stopPreciseCoverage')
    this.#post('Profiler.startPreciseCoverage')
  }

  #textOf({ scriptId, url }: Profiler.ScriptCoverage): string | undefined {
    if (this.#sent.has(scriptId) || url.includes('/node_modules/')) return undefined
    this.#sent.add(scriptId)
    this.#post('Debugger.enable')
    return this.#post<{ scriptSource: string }>('Debugger.getScriptSource', { scriptId })?.scriptSource
  }

  take(): Recording {
    const covered = this.#post<{ result: Profiler.ScriptCoverage[] }>('Profiler.takePreciseCoverage')?.result ?? []
    const users = covered.filter(isUsers)
    const scripts = users.map((script) => {
      // The first range of a function is the whole of it.
      const functions = script.functions.flatMap(({ ranges }) => ranges[0] ?? [])
      const endsOf = (called: boolean) =>
        functions.flatMap(({ count, endOffset }) => (count > 0 === called ? endOffset : []))
      return { id: idOf(script.url), text: this.#textOf(script), called: endsOf(true), uncalled: endsOf(false) }
    })
    this.#post('Debugger.disable')
    const addons = Object.keys(createRequire(process.execPath).cache).filter((path) => path.endsWith('.node'))
    // Bun and Deno have ways of their own to read files.
    const recording = {
      scripts,
      paths: [...this.#paths, ...addons.map(normalize)],
      opaque: this.#opaque || !isNode || addons.length > 0,
    }
    this.#paths.clear()
    this.#opaque = false
    return recording
  }
}
