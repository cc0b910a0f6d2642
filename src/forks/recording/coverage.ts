// Which scripts have run, and which of their functions, by V8's coverage.
import type { Debugger, Profiler } from 'node:inspector'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { sum } from '../../stats/basics.ts'

export interface Script {
  /** A path, perhaps with Vite's query, or the id of a virtual module. */
  id: string
  /** The source as executed. It is sent only once, and never for an installed package. */
  text?: string | undefined
  /** The end offsets of the script's functions, which identify them. */
  called: number[]
  uncalled: number[]
}

/** One function. `line` and `column` are those of the script as it ran. */
export interface CallCount {
  id: string
  name: string
  text: string
  line: number
  column: number
  count: number
}

/** Sends a DevTools protocol command. Resolves to undefined in a runtime without an inspector. */
export type Inspect = <Result>(method: string, params?: object) => Promise<Result | undefined>

const lengthOf = ({ startOffset, endOffset }: Profiler.CoverageRange) => endOffset - startOffset

export class Coverage {
  readonly #inspect: Inspect
  readonly #idOf: (url: string) => string | undefined
  readonly #sent = new Set<string>()
  #isCounting = false

  /** `idOf` returns undefined for the runtime's internal scripts. */
  constructor(inspect: Inspect, idOf: (url: string) => string | undefined) {
    this.#inspect = inspect
    this.#idOf = idOf
  }

  /**
   * V8 reports each function only once, until this is called again. Unless call counts are requested, it still
   * optimises the code, and can inline a function once it has been reported.
   */
  async restart(options = {}): Promise<void> {
    await this.#inspect('Profiler.enable')
    await this.#inspect('Profiler.stopPreciseCoverage')
    await this.#inspect('Profiler.startPreciseCoverage', options)
  }

  async #usersScripts() {
    const taken = await this.#inspect<Profiler.TakePreciseCoverageReturnType>('Profiler.takePreciseCoverage')
    return (taken?.result ?? []).flatMap((script) => {
      const id = this.#idOf(script.url)
      return id && !id.startsWith(OWN_CODE) ? { ...script, id } : []
    })
  }

  async #textOf(scriptId: string, id: string): Promise<string | undefined> {
    if (id.includes('/node_modules/')) return undefined
    await this.#inspect('Debugger.enable')
    const source = await this.#inspect<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId })
    return source?.scriptSource
  }

  /** The scripts that have run since the last call. */
  async take(): Promise<Script[]> {
    const scripts: Script[] = []
    for (const { id, scriptId, functions } of await this.#usersScripts()) {
      // The first range of a function is the whole of it.
      const wholes = functions.flatMap(({ ranges }) => ranges[0] ?? [])
      const called = wholes.filter(({ count }) => count > 0).map(({ endOffset }) => endOffset)
      const uncalled = wholes.filter(({ count }) => count === 0).map(({ endOffset }) => endOffset)
      const text = this.#sent.has(scriptId) ? undefined : await this.#textOf(scriptId, id)
      this.#sent.add(scriptId)
      scripts.push({ id, text, called, uncalled })
    }
    await this.#inspect('Debugger.disable')
    return scripts
  }

  /** The first call starts the count. */
  async #countedScripts() {
    if (!this.#isCounting) await this.restart({ callCount: true, detailed: true })
    this.#isCounting = true
    return this.#usersScripts()
  }

  /** How often each function outside packages has been called since the last call. */
  async callCounts(): Promise<CallCount[]> {
    const counts: CallCount[] = []
    for (const { id, scriptId, functions } of await this.#countedScripts()) {
      const source = (await this.#textOf(scriptId, id)) ?? ''
      for (const { functionName: name, ranges } of source ? functions : []) {
        const { startOffset, endOffset, count } = ranges[0] as Profiler.CoverageRange
        const before = source.slice(0, startOffset)
        const [line, column] = [before.split('\n').length, startOffset - before.lastIndexOf('\n')]
        counts.push({ id, name, text: source.slice(startOffset, endOffset), line, column, count })
      }
    }
    await this.#inspect('Debugger.disable')
    return counts
  }

  /** How many characters of code have run since the last call. */
  async codeRun(): Promise<number> {
    const functions = (await this.#countedScripts()).flatMap((script) => script.functions)
    const lengths = functions.map(({ ranges: [whole, ...blocks] }) => {
      if (!whole?.count) return 0
      return lengthOf(whole) - sum(blocks.filter(({ count }) => count === 0).map(lengthOf))
    })
    return sum(lengths)
  }
}
