// Which scripts has this process run, and which parts of them? V8's coverage knows, however they were loaded.

import { createHash } from 'node:crypto'
import { type Profiler, Session } from 'node:inspector'
import { fileURLToPath } from 'node:url'
import { normalize } from 'pathe'
import { groupBy } from '../../results/sections.ts'
import type { FetchedModule } from '../modules/fetched.ts'

export interface Script {
  /** A path, perhaps with Vite's query, or the id of a virtual module. */
  id: string
  /** Some of it ran during the body's call, and not only before. */
  inCall: boolean
  /** Of its text as it ran, and of that text without the functions that were never called. Absent for packages. */
  hash?: string
  calledHash?: string
}

type Coverage = Profiler.ScriptCoverage[]

/** The folder that an imported package is kept in, and the comments with paths that Vitest adds. */
const PLACES = /(?<=__vite_ssr_(?:dynamic_)?import__\(")[^"]*\/node_modules\/|^\/\/# .*/gm

/** Vite may write a path from its own root, so only the last two parts of the side's are sure to be in it. */
const hashIn = (root: string, text: string) =>
  createHash('sha1')
    .update(text.replace(PLACES, '').replaceAll(root.split('/').slice(-2).join('/'), ''))
    .digest('hex')

/** The scripts as far as Vite's serving shows them. Any of them may have run in the call. */
export const servedScripts = (modules: FetchedModule[], root: string): Script[] =>
  modules.map((module) => {
    if (!('externalize' in module)) return { id: module.id, inCall: true, hash: hashIn(root, module.code) }
    const { externalize: url } = module
    return { id: url.startsWith('file:') ? normalize(fileURLToPath(url)) : url, inCall: true }
  })

/** Each function's range, and whether it was called. The first range of a function is the whole of it. */
const functionsOf = (script: Profiler.ScriptCoverage | undefined) =>
  script?.functions.flatMap(({ ranges }) => ranges[0] ?? []) ?? []

function withoutUncalled(text: string, takes: Profiler.ScriptCoverage[]): string {
  const called = new Set(takes.flatMap(functionsOf).flatMap(({ count, startOffset }) => (count > 0 ? startOffset : [])))
  const uncalled = functionsOf(takes[0]).filter(({ startOffset }) => !called.has(startOffset))
  let [kept, from] = ['', 0]
  for (const { startOffset, endOffset } of uncalled.sort((a, b) => a.startOffset - b.startOffset)) {
    kept += text.slice(from, Math.max(from, startOffset))
    from = Math.max(from, endOffset)
  }
  return kept + text.slice(from)
}

export class ScriptRecorder {
  readonly #session = new Session()
  #beforeCall: Coverage | undefined

  constructor() {
    this.#session.connect()
    this.#post('Profiler.enable')
    this.#post('Profiler.startPreciseCoverage', { callCount: true })
  }

  /** A session within its own thread answers at once. */
  #post<Answer>(method: string, params = {}): Answer {
    let answer: unknown
    this.#session.post(method, params, (_, result) => {
      answer = result
    })
    return answer as Answer
  }

  #take(): Coverage {
    return this.#post<{ result: Coverage }>('Profiler.takePreciseCoverage').result
  }

  /** What runs from now on is the body's call. */
  markCall(): void {
    this.#beforeCall = this.#take()
  }

  /** The side's `root` is left out of the hashes, so that they match those of another side. */
  scripts(root: string): Script[] {
    const [before, during] = this.#beforeCall ? [this.#beforeCall, this.#take()] : [this.#take(), []]
    this.#post('Debugger.enable')
    const byId = groupBy([...before, ...during], ({ scriptId }) => scriptId)
    return [...byId].flatMap(([scriptId, takes]) => {
      const { url } = takes[0] as Profiler.ScriptCoverage
      if (!url || url.startsWith('node:')) return []
      const id = url.startsWith('file:') ? normalize(fileURLToPath(url)).replace('%3F', '?') : url
      const inCall = takes.some((take) => during.includes(take) && functionsOf(take).some(({ count }) => count > 0))
      if (id.includes('/node_modules/')) return { id, inCall }
      const text = this.#post<{ scriptSource: string } | undefined>('Debugger.getScriptSource', { scriptId })
      const { scriptSource = '' } = text ?? {}
      return {
        id,
        inCall,
        hash: hashIn(root, scriptSource),
        calledHash: hashIn(root, withoutUncalled(scriptSource, takes)),
      }
    })
  }
}
