// Which scripts has this process run, and which parts of them? V8's coverage knows, however they were loaded.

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
  /** As it ran. Absent for packages, and for what V8 did not run. */
  text?: string
  /** The offsets at which the functions end that were neither called nor read as text. */
  uncalled?: number[]
}

type Take = Profiler.ScriptCoverage

const idOf = (url: string) => (url.startsWith('file:') ? normalize(fileURLToPath(url)).replace('%3F', '?') : url)

/** The scripts as far as Vite's serving shows them. Any of them may have run in the call. */
export const servedScripts = (modules: FetchedModule[]): Script[] =>
  modules.map((module) =>
    'externalize' in module
      ? { id: idOf(module.externalize), inCall: true }
      : { id: module.id, inCall: true, text: module.code },
  )

/** The first range of a function is the whole of it. */
const functionsIn = (takes: Take[]) =>
  takes.flatMap(({ functions }) => functions.flatMap(({ ranges }) => ranges[0] ?? []))

/** Without counts of calls, V8 still optimises the code. It inlines a function only once that has been reported. */
export class ScriptRecorder {
  readonly #session = new Session()
  /** A package loads only once in a process, so what ran for the first load counts for every benchmark. */
  #firstLoad: Take[] | undefined
  #takes: Take[] = []
  #callsFrom = Number.POSITIVE_INFINITY

  constructor() {
    this.#session.connect()
    this.#post('Profiler.enable')
  }

  /** A session within its own thread answers at once. */
  #post<Answer>(method: string, params = {}): Answer {
    let answer: unknown
    this.#session.post(method, params, (_, result) => {
      answer = result
    })
    return answer as Answer
  }

  /** V8 reports each function once, until it is started again. */
  #start(): void {
    this.#post('Profiler.startPreciseCoverage')
  }

  take(): void {
    const { result } = this.#post<{ result: Take[] }>('Profiler.takePreciseCoverage')
    this.#takes.push(...result.filter(({ url }) => url && !url.startsWith('node:')))
  }

  beginLoad(): void {
    this.#start()
    this.#takes = [...(this.#firstLoad ?? [])]
    this.#callsFrom = Number.POSITIVE_INFINITY
  }

  endLoad(): void {
    this.take()
    this.#firstLoad ??= [...this.#takes]
  }

  beginCalls(): void {
    this.take()
    this.#callsFrom = this.#takes.length
    this.#start()
  }

  /** How many scripts have been loaded. A script's top level is its first function, and has no name. */
  get count(): number {
    const loads = this.#takes.filter(({ functions: [top] }) => !top?.functionName && top?.ranges[0]?.startOffset === 0)
    return new Set(loads.map(({ url }) => url)).size
  }

  /** `readAsText` has the functions whose source the code has asked for. */
  scripts(readAsText: Set<string>): Script[] {
    this.take()
    const inCalls = new Set(this.#takes.slice(this.#callsFrom))
    this.#post('Debugger.enable')
    this.#post('Debugger.setSkipAllPauses', { skip: true })
    const textOf = ({ scriptId }: Take) =>
      this.#post<{ scriptSource: string } | undefined>('Debugger.getScriptSource', { scriptId })?.scriptSource ?? ''
    return Array.from(
      groupBy(this.#takes, ({ url }) => idOf(url)),
      ([id, takes]): Script => {
        const inCall = functionsIn(takes.filter((take) => inCalls.has(take))).some(({ count }) => count > 0)
        if (id.includes('/node_modules/')) return { id, inCall }
        const versions = groupBy(takes, ({ scriptId }) => scriptId).values()
        const [text = '', ...others] = new Set(Array.from(versions, ([first]) => textOf(first as Take)))
        if (others.length > 0) return { id, inCall, text: [text, ...others].join('\n;') }
        const functions = functionsIn(takes)
        const used = functions.filter(
          (range) => range.count > 0 || readAsText.has(text.slice(range.startOffset, range.endOffset)),
        )
        const uncalled = new Set(functions.map(({ endOffset }) => endOffset))
        for (const { endOffset } of used) uncalled.delete(endOffset)
        return { id, inCall, text, uncalled: [...uncalled] }
      },
    )
  }
}
